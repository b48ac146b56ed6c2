"""What all rules share."""

FAILFAST = flow.command
LOGGED = " 2>&1 | tee {log:q}"


wildcard_constraints:
    job=r"[0-9a-f]{16}(/[0-9-]+)?",


if flow.pooled:
    # The pool does the work, and the jobs only wait for it.
    workflow.register_resource("pool_clients", flow.pool_clients)


onstart:
    flow.start(workflow)


onsuccess:
    flow.print_answers()


onerror:
    flow.print_answers()
