"""The `failfast` command.

Command modules import the library inside their functions, so that `--help` answers at once.
"""

import gc
import importlib
import os
import sys

import click

from failfast.cli._repeats import refuse_repeats
from failfast.cli._stdout import release_stdout
from failfast.core import FailfastError, InputError

_COMMANDS = (
    *("analyze", "run", "init", "status", "clean", "report"),
    *("info", "sample", "fit", "logicals", "onset", "split", "importance", "sensitivity"),
    *("stage", "draw", "paper"),
)


class _Commands(click.Group):
    """Each command `name` is `command` in the module `failfast.cli._name`."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"failfast.cli._{cmd_name}").command
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, arguments = super().resolve_command(ctx, args)
        if command and not ctx.resilient_parsing:
            refuse_repeats(command, arguments)
        return name, command, arguments


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="failfast-qec")
def cli() -> None:
    """Logical error rates too low to sample.

    SYSTEM is a catalog name such as bb6-circuit, rs7-circuit or rt12-bitflip, a .stim or .dem
    file, a simulator in a .py file, or a check matrix with --action or --dual.
    """


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 on success, 2 on bad input, and 1 on any other failure with a known cause."""
    # The matrices here are small, so a BLAS library's threads would only spin beside the workers.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    if arguments is None:
        # At Python's own threshold, collections take a quarter of the time of the imports.
        gc.set_threshold(50_000)
    try:
        cli.main(arguments, prog_name="failfast")
    except (FailfastError, OSError) as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        if arguments is None:
            # The process is about to end, and its last collection would take a tenth of a second.
            gc.freeze()
        else:
            release_stdout()
