"""Named targets: `fit` for all systems, `fit-bb6-circuit` for one, `bb6-circuit` for all of one."""

from failfast.analysis import TARGETS

for target, stages in TARGETS.items():

    rule:
        name:
            target
        input:
            flow.files(*stages),

    for case in flow.study.cases:
        if not flow.declares(f"{target}-{case.slug}"):
            continue

        rule:
            name:
                f"{target}-{case.slug}"
            input:
                flow.files(*stages, case=case),


taken = {rule.name for rule in workflow.rules} | {"all", "everything"}
for case in flow.study.cases:
    name = f"all-{case.slug}" if case.slug in taken else case.slug
    if not flow.declares(name):
        continue

    rule:
        name:
            name
        input:
            flow.files(case=case),
