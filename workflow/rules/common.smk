"""What all rules share."""

FAILFAST = flow.command
LOGGED = " 2>&1 | tee {log:q}"


wildcard_constraints:
    job=r"[0-9a-f]{16}(/[0-9-]+)?",


if flow.pooled:
    # The pool does the work, and the jobs only wait for it, a few at a time.
    workflow.register_resource("pool_clients", flow.study.execution.pool_jobs)


onstart:
    flow.start()


onsuccess:
    flow.stop()
    flow.print_answers()


onerror:
    flow.stop()
