"""Options that several commands share."""

import functools
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from failfast.cli._stdout import reserve_stdout
from failfast.cli._system_options import with_system
from failfast.core import FailfastError

if TYPE_CHECKING:
    from failfast.study import Budget
    from failfast.system import System

Command = Callable[..., None]


def _for_json(_context: click.Context, _option: click.Parameter, as_json: bool) -> bool:
    if as_json:
        reserve_stdout()
    return as_json


json_option = click.option(
    "--json", "as_json", is_flag=True, callback=_for_json, help="Print one JSON object."
)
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


def _decoder_options(*, several: bool) -> Callable[[Command], Command]:
    """Adds `decoder` and `decoder_option`."""
    settings = click.option(
        "--decoder-option",
        multiple=True,
        metavar="NAME=VALUE",
        help="A setting of the decoder, or `prior=P`. May be repeated.",
    )
    names = click.option(
        "--decoder",
        metavar="NAME",
        multiple=several,
        help="matching, correlated-matching, relay, bposd, bplsd, lookup, elimination, "
        "desaturation, chromobius, tesseract, or a sinter decoder by its name or as "
        "module:function. By default "
        "matching on a graph, lookup on a small code, and otherwise the winner of a short trial."
        + " Repeat it to compare decoders. NAME(KEY=VALUE, ...) gives one its own options."
        * several,
    )
    cut = click.option(
        "--min-gap",
        type=float,
        metavar="DB",
        help="Discard shots whose confidence, such as matching's complementary gap, is under so "
        "many decibels. Rates are then per kept shot.",
    )

    def add(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(min_gap: float | None, decoder_option: tuple[str, ...], **others: Any) -> None:
            own = () if min_gap is None else (f"min_gap={min_gap!r}",)
            command(decoder_option=(*decoder_option, *own), **others)

        return names(settings(cut(wrapper)))

    return add


decoder_options, decoders_options = _decoder_options(several=False), _decoder_options(several=True)
decoder_timeout_option = click.option(
    "--decoder-timeout",
    type=float,
    metavar="SECONDS",
    help="A decoder that has not answered one batch in this time counts as hung.  [default: 1800]",
)


def with_runner(command: Command) -> Command:
    """Adds SYSTEM and the system, decoder and worker options; the command gets `runner`.

    It all runs in a process of its own, which a decoder may crash and a `--budget` may end.
    """

    @with_system
    @decoder_options
    @decoder_timeout_option
    @workers_option
    @functools.wraps(command)
    def with_workers(
        system: "System",
        decoder: str | None,
        decoder_option: tuple[str, ...],
        decoder_timeout: float | None,
        workers: int,
        scratch: Path,
        clock: "Budget",
        **others: Any,
    ) -> None:
        from failfast.choice import choose
        from failfast.cluster import local_runner, local_settings
        from failfast.decoders import DecoderSpec

        settings = local_settings(workers, decoder_timeout)
        spec, grounds = choose(DecoderSpec.parse(decoder, decoder_option), system)
        click.echo(f"Decoder: {spec}\n{grounds}".strip(), err=True)
        with local_runner(system, spec, settings, scratch, clock.last_task()) as runner:
            if clock.seconds:
                others["budget"] = clock.left()
            command(runner=runner, **others)

    @functools.wraps(with_workers)
    def wrapper(**values: Any) -> None:
        from failfast.study import Budget

        budget = Budget(values.get("budget"))
        from failfast.cluster import apart
        from failfast.tasks import OutOfTime

        with tempfile.TemporaryDirectory(prefix="failfast-", ignore_cleanup_errors=True) as name:
            values |= {"scratch": Path(name), "clock": budget}
            try:
                doing = "building or calling the decoder"
                apart(lambda send: with_workers(**values), doing, deadline=budget.end)
            except OutOfTime:
                raise FailfastError(
                    f"the {budget} ran out before there was an answer: the system is too large "
                    "for it, or the decoder is too slow or hangs"
                ) from None

    return wrapper
