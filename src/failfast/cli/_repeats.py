"""Refusing an option that is given two values, of which click would silently keep the last."""

from collections.abc import Iterator

import click

from failfast.core import InputError


def refuse_repeats(command: click.Command, arguments: list[str]) -> None:
    """Reads the arguments with a copy of the command whose options all keep every value."""
    options = [each for each in command.params if isinstance(each, click.Option)]
    copies = [copy for option in options for copy in _keeping_all(option)]
    reader = click.Command(None, params=list(copies), add_help_option=False)
    given = reader.make_context(
        None, list(arguments), resilient_parsing=True, ignore_unknown_options=True
    ).params
    for option in options:
        values = list(dict.fromkeys(given.get(f"{option.name}") or ()))
        if len(values) > 1 and not option.multiple:
            flag = option.opts[-1]
            raise InputError(f"{flag} takes one value, and was given {values[0]} and {values[1]}")
        if values and given.get(f"not_{option.name}"):
            raise InputError(f"{option.opts[-1]} contradicts {option.secondary_opts[-1]}")


def _keeping_all(option: click.Option) -> Iterator[click.Option]:
    names = [*option.opts, f"{option.name}"]
    if not option.is_flag:
        yield click.Option(names, type=option.type, nargs=option.nargs, multiple=True)
        return
    yield click.Option(names, is_flag=True, multiple=True)
    if option.secondary_opts:
        yield click.Option([*option.secondary_opts, f"not_{option.name}"], is_flag=True)
