"""`failfast info`."""

from typing import TYPE_CHECKING

import click

from failfast.cli._options import json_option
from failfast.cli._printing import print_fields, print_json
from failfast.cli._system_options import with_system

if TYPE_CHECKING:
    from failfast.system import System


@click.command("info")
@with_system
@json_option
def command(system: "System", as_json: bool) -> None:
    """Show the sizes of a system, and how it was read."""
    divisor = float(system.divisor)
    sizes = {
        "name": system.name,
        "columns": system.columns,
        "faults": system.faults,
        "detectors": system.detectors,
        "observables": system.observables,
        "divisor": int(divisor) if divisor.is_integer() else divisor,
        "p_ref": system.p_ref,
        "rounding_error": system.rounding_error,
        "rounds": system.rounds,
        "postselected": len(system.postselected),
    }
    sectors = [len(sector.detectors) for sector in system.sectors]
    if as_json:
        lists = {"sectors": sectors, "groups": system.groups, "held": system.held}
        print_json({**sizes, **lists, "notes": system.notes})
        return
    if system.simulation and not system.model:  # Its detectors only say which shots are kept.
        sizes |= {"detectors": 0, "postselected": 0}
    extras = {
        "sectors": ", ".join(f"{count} detectors" for count in sectors),
        "loss_flags": len(system.heralds) * bool(system.model),
        "groups": ", ".join(system.groups),
        "held": ", ".join(system.held),
    }
    print_fields({name: value for name, value in (sizes | extras).items() if value})
