"""Technique III: multi-seeded splitting."""


rule plan_ladder:
    """Choose the starting rate and the ladder, and sample the rate at its top."""
    input:
        ancient(flow.inputs("ladder")),
    output:
        shard("ladder"),
    log:
        log_of("ladder"),
    threads: flow.threads("ladder")
    resources:
        **flow.resources("ladder"),
    shell:
        command("ladder")


rule run_chain:
    """Run one of the L×M chains down and up the ladder."""
    input:
        ancient(flow.inputs("chain")),
    output:
        shard("chain"),
    log:
        log_of("chain"),
    threads: flow.threads("chain")
    resources:
        **flow.resources("chain"),
    shell:
        command("chain")


rule merge_chains:
    """Estimate rates and diagnostics from all chains."""
    input:
        flow.inputs("rates"),
    output:
        shard("rates"),
    log:
        log_of("rates"),
    localrule: True
    shell:
        command("rates")
