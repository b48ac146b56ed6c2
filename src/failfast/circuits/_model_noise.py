"""From the errors of a detector error model to the columns of a system."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import stim

from failfast.circuits._dem import errors_of, tags_of
from failfast.circuits._errors import Errors
from failfast.circuits._held_names import Choice
from failfast.circuits._labels import UNTAGGED
from failfast.core import InputError, Ints, no_ints
from failfast.system import Law

_LINE = re.compile(r"\s*error(?:\[([^\]]*)\])?\(([^)]*)\)")


@dataclass(frozen=True, kw_only=True, eq=False)
class ModelNoise:
    errors: Errors
    text: str
    """The model, without its certain flips."""
    held_lines: Ints
    has_coins: bool
    had_certain_flips: bool


class TooLikelyError(InputError):
    def __init__(self, probability: float) -> None:
        super().__init__(
            f"an error has probability {probability:g}; only probabilities up to 0.5 can be scaled "
            "to other error rates. Give it a tag, and keep it as it is with --hold"
        )
        self.probability = probability


def model_noise(
    dem: stim.DetectorErrorModel, name: str, p_ref: float, hold: Sequence[str]
) -> ModelNoise:
    choice, text, flat = Choice(hold), str(dem), dem.flattened()
    effects, written = errors_of(flat)
    held, held_lines = written == 0.5, no_ints()
    if hold:
        held |= np.array([choice.takes([tag or UNTAGGED]) for tag in tags_of(flat)], dtype=bool)
        choice.check(name)
    if (loud := written[~held & (written > 0.5) & (written < 1)]).size:
        raise TooLikelyError(float(loud.max()))
    if held.any() or np.any(written == 1):
        text, held_lines = _settled(text, choice)
    chances = np.minimum(written, 1 - written)
    law = Law.of_flips(p_ref, np.column_stack([chances * held, chances * ~held])[chances > 0])
    if loudest := float(chances[~held].max(initial=0)):
        law = replace(law, max_p=p_ref * 0.5 / loudest, limit=f"error({loudest:g})")
    return ModelNoise(
        errors=Errors(effects[:, chances > 0], flat.num_detectors, law),
        text=text,
        held_lines=held_lines,
        has_coins=bool(np.any(written == 0.5)),
        had_certain_flips=bool(np.any(written > 0.5)),
    )


def _settled(text: str, choice: Choice) -> tuple[str, Ints]:
    """The text with what is certain taken out of each error, and the lines that are held."""
    lines, held = text.split("\n"), []
    for number, line in enumerate(lines):
        if not (found := _LINE.match(line)):
            continue
        if (probability := float(found[2])) > 0.5:
            lines[number] = f"{line[: found.start(2)]}{1 - probability!r}{line[found.end(2) :]}"
        if probability == 0.5 or choice.takes([found[1] or UNTAGGED]):
            held.append(number)
    return "\n".join(lines), np.array(held, dtype=np.int64)
