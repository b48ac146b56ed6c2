"""The SYSTEM argument and the options that say how to read it."""

import functools
from collections.abc import Callable
from typing import Any

import click

from failfast.cli._printing import note
from failfast.core import InputError
from failfast.readers import CHOICES, SystemSpec, parse_indices
from failfast.system import LIMITS

Command = Callable[..., None]


def _parse_groups(
    _context: click.Context, _option: click.Parameter, texts: tuple[str, ...]
) -> dict[str, tuple[int, ...]]:
    groups = {}
    for text in texts:
        name, _, members = text.rpartition("=")
        if not name or name in groups:
            raise InputError(f"expected a new group such as memory=0-10, not {text!r}")
        groups[name] = tuple(parse_indices(members, "observable", LIMITS["observables"]))
    return groups


_OPTIONS: dict[str, dict[str, Any]] = {
    "--decoding": {
        "type": click.Choice(CHOICES["decoding"], case_sensitive=False),
        "help": "css (the default for circuits) keeps the sector with the observables, xyz "
        "decodes all detectors together, xz decodes the sectors apart under correlated noise.",
    },
    "--p-ref": {
        "type": float,
        "help": "The physical error rate at which a file's probabilities were written. By "
        "default the p= in the file's name, else a circuit's commonest two-qubit gate error, and 1 "
        "for a .dem file.",
    },
    "--action": {"metavar": "FILE", "help": "The action matrix that goes with a check matrix."},
    "--dual": {"metavar": "FILE", "help": "The code's other check matrix, instead of --action."},
    "--priors": {"metavar": "FILE", "help": "A probability for each column of a check matrix."},
    "--noise": {
        "type": click.Choice(CHOICES["noise"], case_sensitive=False),
        "help": "Add this noise to a noiseless circuit, except where it has the tag [noiseless]. "
        "Loss alone can also be added to a noisy one.",
    },
    "--loss": {
        "type": float,
        "help": "Add this loss to each atom of each two-qubit gate, at the reference error rate.",
    },
    "--lost-readout": {
        "type": click.Choice(CHOICES["lost_readout"], case_sensitive=False),
        "help": "What a lost atom reads: a coin and a flag for the decoder, or with no flag a "
        "coin, zero or one.  [default: flag]",
    },
    "--perfect": {
        "type": click.Choice(CHOICES["perfect"], case_sensitive=False),
        "help": "The rounds that --noise leaves without any.",
    },
    "--rounds": {"type": int, "help": "Noisy rounds of a catalog circuit, or those in a file."},
    "--basis": {
        "type": click.Choice(CHOICES["basis"], case_sensitive=False),
        "help": "The basis of a catalog memory.  [default: x]",
    },
    "--postselect": {
        "metavar": "DETECTORS",
        "help": "Discard shots in which these fire: indices such as 0-3,7, or all, or coords for "
        "those with a non-zero fourth coordinate.",
    },
    "--postselect-observables": {
        "metavar": "OBSERVABLES",
        "help": "Discard shots in which the decoder gets one of these wrong, as sinter does.",
    },
    "--hold": {
        "metavar": "SOURCE",
        "multiple": True,
        "help": "Keep this noise as written while p scales the rest: a kind such as measurement or "
        "idle, an instruction such as DEPOLARIZE2, or a tag. May be repeated.",
    },
    "--ignore": {
        "metavar": "NAME",
        "multiple": True,
        "help": "Read an instruction that only other simulators act on, such as the T in S[T], as "
        "Stim does. With loss, a circuit's loss is left out. May be repeated.",
    },
}


def system_options(command: Command) -> Command:
    """Adds the options alone; the command gets `system_settings`, the keywords of a SystemSpec."""

    @functools.wraps(command)
    def wrapper(**values: Any) -> None:
        names = [*(flag[2:].replace("-", "_") for flag in _OPTIONS), "groups"]
        settings = {name: values.pop(name) for name in names}
        command(system_settings=settings, **values)

    click.option(
        "--group",
        "groups",
        multiple=True,
        metavar="NAME=OBSERVABLES",
        callback=_parse_groups,
        help="Also count the failures of these observables apart. May be repeated.",
    )(wrapper)
    for flag, settings in reversed(_OPTIONS.items()):
        click.option(flag, **settings)(wrapper)
    return wrapper


def with_system(command: Command) -> Command:
    """Adds SYSTEM and its options; the command gets `system`, whose notes go to standard error."""

    @click.argument("source", metavar="SYSTEM")
    @system_options
    @functools.wraps(command)
    def wrapper(source: str, system_settings: dict[str, Any], **others: Any) -> None:
        spec = SystemSpec(source, **system_settings)
        if others.get("decoder"):
            from failfast.decoders import DecoderSpec

            spec = DecoderSpec.parse(others["decoder"], others["decoder_option"]).reading(spec)
        system = spec.load()
        for text in system.notes:
            note(text)
        command(system=system, **others)

    return wrapper
