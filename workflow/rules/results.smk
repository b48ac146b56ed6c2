"""The merged store."""


rule results:
    """Gather every system's results into results.zarr."""
    input:
        flow.files(*RESULT_STAGES),
    output:
        directory(flow.path("results.zarr")),
    log:
        flow.path("logs", "results.log"),
    params:
        names=flow.result_labels,
    localrule: True
    shell:
        "{FAILFAST} stage results" + LOGGED
