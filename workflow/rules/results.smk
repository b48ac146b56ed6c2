"""Each system's conclusions, and the store that joins them.

Snakemake deletes an output before its job, and results.zarr holds what earlier runs concluded. So
the declared output is an empty file beside it.
"""

from pathlib import Path

from failfast.study import drop_outdated_stamp

STAMP = flow.path("results.zarr.done")

if flow.is_controller:
    drop_outdated_stamp(Path(STAMP))


rule conclude_system:
    """One system's answers, tables and figures."""
    input:
        flow.conclusion_inputs,
    output:
        flow.path("work", "concluded", "{job}.zip"),
    log:
        flow.path("logs", "concluded", "{job}.log"),
    conda:
        "../envs/jobs.yaml"
    params:
        failfast=["stage", "conclude", "{job}"],
    resources:
        **flow.resources(),
    shell:
        failfast_command()


rule results:
    """Add the conclusions that have changed to results.zarr."""
    input:
        flow.conclusions(),
    output:
        touch(STAMP),
    log:
        flow.path("logs", "results.log"),
    conda:
        "../envs/jobs.yaml"
    params:
        failfast=["stage", "results"],
    localrule: True
    shell:
        failfast_command()
