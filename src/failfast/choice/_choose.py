"""From the decoder that the user asked for, if any, to the one that is built."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from failfast.decoders import DecoderSpec

if TYPE_CHECKING:
    from failfast.decoders import CostModel, Decoder
    from failfast.system import System

_ONE_SECTOR = (
    "As asked, the decoder sees one sector at a time. Under sinter it would see every detector."
)


class Chosen(NamedTuple):
    spec: DecoderSpec
    """With its name and every option filled in."""
    grounds: str
    """What the user should know of how it was chosen, or of what it sees."""


def choose(spec: DecoderSpec, system: System) -> Chosen:
    if spec.name is None:
        from failfast.decoders import default_decoder

        name, options, grounds = default_decoder(system, spec.options, _referee)
        return Chosen(DecoderSpec(name, dict(options)).resolve(system), grounds)
    is_split = spec.is_plug_in and (system.left_out or system.sectors)
    return Chosen(spec.resolve(system), _ONE_SECTOR if is_split else "")


def build_chosen(spec: DecoderSpec, system: System) -> Decoder:
    return choose(spec, system).spec.build(system)


def _referee(
    system: System, prior: float, decoders: Mapping[str, Decoder], costs: Sequence[CostModel]
) -> tuple[str, str]:
    from failfast.choice._trial import run_trial

    names, trial = list(decoders), run_trial(system, prior, list(decoders.values()), costs)

    def best(among: list[int]) -> int:
        return min(among, key=lambda k: sum(trial.beats(other, k) for other in among))

    everyone = list(range(len(names)))
    winner = best(everyone)
    second = best([k for k in everyone if k != winner])
    (sets, ours, theirs), (shots, own, other) = trial.scores(winner, second)
    grounds = (
        f"The decoder was chosen by a trial. Of {sets} light sets of faults and {shots} noisy "
        f"shots, {names[winner]} failed on {ours} and {own}, and the runner-up, {names[second]}, "
        f"on {theirs} and {other}."
    )
    if winner:
        grounds += (
            f" The usual choice for such a system, {names[0]}, did clearly worse. Other sizes "
            "of this code may still get it, so name a --decoder to compare them."
        )
    return names[winner], grounds
