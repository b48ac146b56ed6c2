"""A rule for each stage that a technique declares.

system ─┬─ plan ───── shard × K ──── counts ────────────┐
        ├─ distance ─ batch × B ──── logicals ─ onset ──┼─ fit ─┐
        ├─ weak_spots ─ ladder ─ chain × L·M ── rates ──┘       ├─ conclusion
        ├─ pilot ──── draws × K ──── weights ───────────────────┤
        ├─ next_weight ─────────────────────────────────────────┤
        ├─ cuts ───── descent × K ── curves ────────────────────┤
        └─ direct_shard × K ──────── direct ────────────────────┘

Where a system has several decoders, `shared` decodes each one's failures with the others.

Under a plug-in, every job that decodes also waits for `cost`, which times it. Where a shot may be
discarded after it is decoded, `kept` measures the share that is not.

A job's file is named by a hash of all that decides it, so a costly job takes its inputs as
`ancient`: a newer copy of the same input is no reason to run it again.
"""

from failfast.analysis import STAGES

for name, stage in STAGES.items():
    if name == "round":
        continue

    rule:
        name:
            stage.rule
        input:
            ancient(flow.inputs(name)) if stage.is_costly else flow.inputs(name),
        output:
            flow.path("work", name, "{job}.zip"),
        log:
            flow.path("logs", name, "{job}.log"),
        conda:
            "../envs/jobs.yaml"
        params:
            failfast=["stage", "job", name, "{job}"],
        threads: flow.threads(name)
        resources:
            **flow.resources(name),
        shell:
            failfast_command("--workers {threads}")


rule run_rounds:
    """All the stages of a system with a precision, round after round."""
    input:
        flow.round_inputs,
    output:
        flow.path("work", "rounds", "{job}.txt"),
    log:
        flow.path("logs", "rounds", "{job}.log"),
    conda:
        "../envs/jobs.yaml"
    params:
        failfast=["stage", "rounds", "{job}"],
    threads: flow.round_threads(None if workflow.resource_settings.nodes else workflow.resource_settings.cores)
    resources:
        **flow.resources("round"),
    shell:
        failfast_command("--workers {threads}")


rule settle_system:
    """Only build a system with a precision, and choose its decoder."""
    output:
        flow.path("work", "settled", "{job}.json"),
    log:
        flow.path("logs", "settled", "{job}.log"),
    conda:
        "../envs/jobs.yaml"
    params:
        failfast=["stage", "settle", "{job}"],
    resources:
        **flow.resources(),
    shell:
        failfast_command()
