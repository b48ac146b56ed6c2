"""The figures and tables of the paper: `paper-NAME` for each under `figures`, and `paper` for all."""

from functools import partial

from failfast.core import FailfastError, check_output
from failfast.paper import EXPERIMENTS, chosen_targets, drawing_key, target_inputs, job_files, measuring_cases, target_outputs

try:
    PAPER = chosen_targets(flow.study)
    # Snakemake deletes an output before its job, whoever wrote it.
    for name in PAPER if flow.is_controller else ():
        for path in target_outputs(flow.study, name):
            check_output(path)
except FailfastError as error:
    refuse(error)

for name in dict.fromkeys(name for target in PAPER.values() for name in target.experiments):
    experiment = EXPERIMENTS[name]
    flow.other_work[experiment.job_file(flow.study)] = partial(experiment.core_seconds, flow)

    rule:
        name:
            f"paper_experiment_{name}"
        input:
            ancient(flow.other_inputs(experiment.job_file(flow.study), job_files(flow.study, experiment.needs))),
        output:
            str(experiment.job_file(flow.study)),
        log:
            flow.path("logs", "paper", f"experiment-{name}.log"),
        conda:
            "../envs/jobs.yaml"
        params:
            failfast=["paper", "experiment", name],
        resources:
            **experiment.resources(flow.study, flow.resources()),
        shell:
            failfast_command()


for name in PAPER:

    rule:
        name:
            f"paper-{name}"
        input:
            [str(path) for path in target_inputs(flow.study, name)],
            *(files for case in measuring_cases(flow.study, name) for files in flow.files(case=case)),
        output:
            [str(path) for path in target_outputs(flow.study, name)],
        log:
            flow.path("logs", "paper", f"{name}.log"),
        conda:
            "../envs/jobs.yaml"
        params:
            failfast=["paper", "target", name],
            key=drawing_key(flow.study, name),
        localrule: True
        shell:
            failfast_command()


if PAPER:

    rule paper:
        input:
            [str(path) for name in PAPER for path in target_outputs(flow.study, name)],

    REPORTS += rules.paper.input
