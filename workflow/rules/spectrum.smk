"""Technique I: sample shards, and the fit of the failure spectrum."""


rule plan_sampling:
    """Run a pilot, and choose the weights and rates to sample."""
    input:
        ancient(flow.inputs("plan")),
    output:
        shard("plan"),
    log:
        log_of("plan"),
    threads: flow.threads("plan")
    resources:
        **flow.resources("plan"),
    shell:
        command("plan")


rule sample_shard:
    """Sample one fixed quota of shots."""
    input:
        ancient(flow.inputs("shard")),
    output:
        shard("shard"),
    log:
        log_of("shard"),
    threads: flow.threads("shard")
    resources:
        **flow.resources("shard"),
    shell:
        command("shard")


rule merge_counts:
    """Add up the shards."""
    input:
        flow.inputs("counts"),
    output:
        shard("counts"),
    log:
        log_of("counts"),
    localrule: True
    shell:
        command("counts")


rule fit_spectrum:
    """Fit the failure spectrum."""
    input:
        flow.inputs("fit"),
    output:
        shard("fit"),
    log:
        log_of("fit"),
    localrule: True
    shell:
        command("fit")
