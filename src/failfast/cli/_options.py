"""Options that several commands share."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from failfast.cli._system_options import with_system

if TYPE_CHECKING:
    from failfast.system import System

Command = Callable[..., None]

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
seed_option = click.option(
    "--seed", type=click.IntRange(min=0), default=0, show_default=True, help="The random seed."
)
max_work_option = click.option(
    "--max-work",
    type=float,
    metavar="SECONDS",
    help="The limit on each system's work towards the precision, in modelled core-seconds.  "
    "[default: 1800]",
)
target_rate_option = click.option(
    "--target-rate",
    type=float,
    metavar="RATE",
    help="The rate per round for which each family's distance is found.  [default: 1e-12]",
)
workers_option = click.option(
    "--workers",
    type=click.IntRange(min=1),
    default=1,
    show_default=True,
    help="Worker processes. The numbers do not depend on it.",
)


def targets_option(default: str) -> Callable[[Command], Command]:
    """Adds `targets`. `default` says which error rates the command takes if none is given."""
    text = f"A physical error rate. May be repeated. By default {default}."
    return click.option("--p", "targets", type=float, multiple=True, metavar="P", help=text)


def decoder_options(command: Command) -> Command:
    """Adds `decoder` and `decoder_option`."""
    command = click.option(
        "--decoder-option",
        multiple=True,
        metavar="NAME=VALUE",
        help="A setting of the decoder, or `prior=P`. May be repeated.",
    )(command)
    return click.option(
        "--decoder",
        metavar="NAME",
        help="matching, correlated-matching, relay, bposd, bplsd, lookup, chromobius, tesseract, "
        "or a sinter decoder as module:function. By default matching on a graph, and otherwise the "
        "winner of a short trial.",
    )(command)


def with_runner(command: Command) -> Command:
    """Adds SYSTEM and the system, decoder and worker options; the command gets `runner`."""

    @with_system
    @decoder_options
    @workers_option
    @functools.wraps(command)
    def wrapper(
        system: "System",
        decoder: str | None,
        decoder_option: tuple[str, ...],
        workers: int,
        **others: Any,
    ) -> None:
        from failfast.decoders import DecoderSpec, StandIn
        from failfast.tasks import SerialRunner

        named = DecoderSpec.parse(decoder, decoder_option)
        spec = named.resolve(system)
        click.echo(f"Decoder: {spec}\n{named.grounds(system)}".strip(), err=True)
        if workers == 1:
            lazy = StandIn(lambda: spec.build(system))
            command(runner=SerialRunner(system, lazy, progress=True), **others)
            return
        from failfast.cluster import local_runner

        with local_runner(system, spec, workers) as runner:
            command(runner=runner, **others)

    return wrapper
