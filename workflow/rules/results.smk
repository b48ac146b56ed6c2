"""The store.

Snakemake deletes an output before its job, and results.zarr holds what earlier runs concluded. So
the declared output is an empty file beside it.
"""

from pathlib import Path

from failfast.core import FailfastError
from failfast.study import check_outputs, drop_outdated_stamp

STAMP = flow.path("results.zarr.done")

if flow.is_controller:
    try:
        check_outputs(flow.study.path(), [case.name for case in flow.study.cases])
    except FailfastError as error:
        print(f"Error: {error}", file=sys.stderr)
        os._exit(2)
    drop_outdated_stamp(Path(STAMP))


rule results:
    """Add every system's results to results.zarr."""
    input:
        flow.files(*RESULT_STAGES),
    output:
        touch(STAMP),
    log:
        flow.path("logs", "results.log"),
    params:
        names=flow.result_labels,
    localrule: True
    shell:
        "{FAILFAST} stage results" + LOGGED
