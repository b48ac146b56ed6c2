"""A rule for each stage that a technique declares.

system ─┬─ plan ───── shard × K ──── counts ────────────┐
        ├─ distance ─ batch × B ──── logicals ─ onset ──┼─ fit ─┐
        ├─ weak_spots ─ ladder ─ chain × L·M ── rates ──┘       ├─ round, with a precision
        ├─ pilot ──── draws × K ──── weights ───────────────────┤
        └─ direct_shard × K ──────── direct ────────────────────┘

Under a plug-in, every job that decodes also waits for `cost`, which times it. Where a shot may be
discarded after it is decoded, `kept` measures the share that is not.

A job's file is named by a hash of all that decides it, so a costly job takes its inputs as
`ancient`: a newer copy of the same input is no reason to run it again.
"""


def job_command(stage):
    return "{FAILFAST} stage job " + stage + " {wildcards.job} --workers {threads}" + LOGGED


def declare(name, stage):
    # Snakemake reads `shell` only when a job runs, so a loop's variable would have moved on.
    rule:
        name:
            stage.rule
        input:
            ancient(flow.inputs(name)) if stage.is_costly else flow.inputs(name),
        output:
            flow.path("work", name, "{job}.zip"),
        log:
            flow.path("logs", name, "{job}.log"),
        threads: flow.threads(name)
        resources:
            **flow.resources(name),
        localrule: flow.is_local(name)
        shell:
            job_command(name)


for name, stage in STAGES.items():
    if name != "round":
        declare(name, stage)


checkpoint plan_round:
    """Decide from one round's results which jobs the next has, if any."""
    input:
        ancient(flow.inputs("round")),
    output:
        flow.path("work", "round", "{job}.zip"),
    log:
        flow.path("logs", "round", "{job}.log"),
    localrule: True
    shell:
        job_command("round")


flow.await_round = lambda key: checkpoints.plan_round.get(job=key)
