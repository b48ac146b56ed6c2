"""Technique II: min-weight logicals and the optimal onset."""


rule bound_distance:
    """Choose the method, find symmetries and bound the distance."""
    input:
        ancient(flow.inputs("distance")),
    output:
        shard("distance"),
    log:
        log_of("distance"),
    threads: flow.threads("distance")
    resources:
        **flow.resources("distance"),
    shell:
        command("distance")


rule search_batch:
    """Search one share of the logicals."""
    input:
        ancient(flow.inputs("batch")),
    output:
        shard("batch"),
    log:
        log_of("batch"),
    threads: flow.threads("batch")
    resources:
        **flow.resources("batch"),
    shell:
        command("batch")


rule merge_logicals:
    """Join the batches."""
    input:
        ancient(flow.inputs("logicals")),
    output:
        shard("logicals"),
    log:
        log_of("logicals"),
    threads: flow.threads("logicals")
    resources:
        **flow.resources("logicals"),
    shell:
        command("logicals")


rule count_onset:
    """Count the fails of an optimal decoder, and of the actual one."""
    input:
        ancient(flow.inputs("onset")),
    output:
        shard("onset"),
    log:
        log_of("onset"),
    threads: flow.threads("onset")
    resources:
        **flow.resources("onset"),
    shell:
        command("onset")
