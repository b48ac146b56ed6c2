"""What all rules share.

A shard's path is a hash of all that decides it, so a costly job takes its inputs as `ancient`: a
newer copy of the same input is no reason to run it again.
"""

FAILFAST = flow.command
LOGGED = " 2>&1 | tee {log:q}"


def command(stage):
    return "{FAILFAST} stage job " + stage + " {wildcards.job} --workers {threads}" + LOGGED


def shard(stage):
    return flow.path("work", stage, "{job}.zip")


def log_of(stage):
    return flow.path("logs", stage, "{job}.log")


wildcard_constraints:
    job=r"[0-9a-f]{16}(/[0-9-]+)?",


if flow.pooled:
    # The pool does the work, and these jobs only wait for it, a few at a time.
    workflow.register_resource("pool_clients", flow.study.execution.pool_jobs)

    localrules:
        plan_sampling,
        sample_shard,
        bound_distance,
        search_batch,
        merge_logicals,
        count_onset,
        plan_ladder,
        run_chain,


onstart:
    flow.start()


onsuccess:
    flow.stop()


onerror:
    flow.stop()
