"""`failfast paper`: the commands that the rules for the paper's figures call."""

import click

from failfast.cli._stage import running_study


@click.group("paper", hidden=True)
def command() -> None:
    """One step towards the paper's figures. Snakemake calls this; it is not a public interface."""


@command.command()
@click.argument("name")
def experiment(name: str) -> None:
    from failfast.paper import run_experiment
    from failfast.study import setting_damage_aside

    with setting_damage_aside():
        run_experiment(running_study(), name)
    click.echo(f"Ran the experiment {name}.")


@command.command()
@click.argument("name")
def target(name: str) -> None:
    from failfast.paper import write_target
    from failfast.study import setting_damage_aside

    with setting_damage_aside():
        write_target(running_study().settled(), name)
    click.echo(f"Wrote the paper's {name}.")
