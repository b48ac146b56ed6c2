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
    print(f"Error: {error}", file=sys.stderr)
    os._exit(2)

for name in dict.fromkeys(name for target in PAPER.values() for name in target.experiments):
    experiment = EXPERIMENTS[name]
    flow.other_work["paper", "experiment", name] = partial(experiment.core_seconds, flow)

    rule:
        name:
            f"paper_experiment_{name}"
        input:
            ancient([str(path) for path in job_files(flow.study, experiment.needs)]),
        output:
            str(experiment.job_file(flow.study)),
        log:
            flow.path("logs", "paper", f"experiment-{name}.log"),
        params:
            name=name,
        resources:
            **experiment.resources(flow.study, flow.resources("chain")),
        shell:
            "{FAILFAST} paper experiment {params.name}" + LOGGED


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
        params:
            name=name,
            key=drawing_key(flow.study, name),
        localrule: True
        shell:
            "{FAILFAST} paper target {params.name}" + LOGGED


if PAPER:

    rule paper:
        input:
            [str(path) for name in PAPER for path in target_outputs(flow.study, name)],

    REPORTS += rules.paper.input
