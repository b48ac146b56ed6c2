"""The decoding problem."""


rule build_system:
    """Build the decoding problem once, for all later jobs."""
    output:
        shard("system"),
    log:
        log_of("system"),
    localrule: True
    shell:
        command("system")
