"""From the channels of a circuit to the columns of a system, with their real probabilities."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import scipy
import scipy.sparse

from failfast.circuits._atoms import is_on_atoms
from failfast.circuits._channels import Cases, Channel, cases_of, channels_of, rewritten, silenced
from failfast.circuits._dem import numbered_errors
from failfast.circuits._errors import Errors
from failfast.circuits._exclusive import Sites, is_exclusive
from failfast.circuits._operations import PAULI_CHANNELS, Operation, error_model
from failfast.core import InputError, Ints
from failfast.system import (
    PAULI_CASES,
    Law,
    Mechanisms,
    Rounding,
    count_faults,
    flip_chances,
    round_probabilities,
    weights_of,
)

_PROBE = 1e-7
"""So weak that no sum of them nears a coin, and strong enough for Stim's arithmetic to count."""
_SLACK = 1e-9


class TooStrongError(InputError):
    """Noise that is past full strength as it is written."""

    def __init__(self, line: Operation) -> None:
        super().__init__(
            f"this {line.name} is too strong to be scaled to other error rates. Write it at a rate "
            "below 0.5"
            + ", or keep it as it is with --hold"
            * (len(Channel((line,), 0).cases) == 1)
        )
        self.line = line


class Noise:
    """A circuit's independent errors, and apart from them the cases that exclude each other."""

    def __init__(self, operations: list[Operation], p_ref: float) -> None:
        channels = channels_of(operations)
        distinct = {tuple(map(_shown, c.lines)) + c.holds: c for c in channels}.values()
        self._limit = _tightest((_room(channel), channel.lines[0]) for channel in distinct)
        self._independent, self._cases = _even_errors(operations, p_ref), None
        if not all(map(_is_even, distinct)):
            cases = cases_of(operations, lambda c: any(c.probabilities) and not _is_even(c))
            self._independent = _with_factors(self._independent, cases)
            self._cases = cases if any(map(is_exclusive, distinct)) else None

    def mechanisms(self) -> Mechanisms:
        """All that can be flipped together, as if it were independent."""
        sites = self._sites(np.arange(self._independent.detectors))
        errors = self._independent
        return (errors.with_flips(sites.effects, sites.chances) if sites else errors).mechanisms()

    def columns(self, detectors: Ints) -> tuple[Errors, Rounding]:
        """As these detectors and the observables see them."""
        seen, sites = self._independent.restricted(detectors), self._sites(detectors)
        room, line = self._limit
        if sites and self._cases:
            room, line = _tightest([self._limit, _room_of_sites(sites, self._cases)])
        if sites and sites.are_exclusive:
            seen, rounding = sites.padded(seen)
        else:
            if sites:
                seen = seen.with_flips(sites.effects, sites.chances).merged()
            p_ref = seen.law.reference
            weights = seen.law.weights(p_ref)
            counted = count_faults(seen.law.sums(), weights, p_ref)
            rounding = counted or round_probabilities(weights, p_ref)
        law = replace(seen.law, max_p=max(room, 1) * seen.law.reference, limit=_shown(line))
        return replace(seen, law=law), rounding

    def _sites(self, detectors: Ints) -> Sites | None:
        first, last = self._independent.detectors, self._independent.effects.shape[0]
        rows = np.concatenate([detectors, np.arange(first, last)])
        return Sites.seen(self._cases, rows) if self._cases else None


def law_of_cases(operations: list[Operation], p_ref: float) -> tuple[Cases, Law]:
    """With each case of each channel as an independent error of its own, for a simulator."""
    cases = cases_of(operations, lambda channel: any(channel.probabilities))
    evens: dict[tuple[float, float, int], int] = {}
    paulis: dict[tuple[float, ...], int] = {}
    for channel in cases.channels:
        line = channel.lines[0]
        if _is_even(channel):
            evens.setdefault(_even_term(channel), len(evens))
        elif is_exclusive(channel) or channel.is_coin:
            raise InputError(
                f"{_shown(line)} cannot be simulated together with loss, since no independent "
                "errors stand for its cases. Write it as DEPOLARIZE, X_ERROR, Z_ERROR or E lines"
            )
        else:
            paulis.setdefault((*channel.pauli_cases, line.held), len(paulis))

    def terms(channel: Channel) -> Ints:
        line, count = channel.lines[0], len(channel.cases)
        if not _is_even(channel):
            return PAULI_CASES * paulis[*channel.pauli_cases, line.held] + np.arange(count)
        return np.full(count, PAULI_CASES * len(paulis) + evens[_even_term(channel)])

    room, line = _tightest((_room(channel), channel.lines[0]) for channel in cases.channels)
    even, uneven = np.reshape(list(evens), (-1, 3)), np.reshape(list(paulis), (-1, PAULI_CASES + 1))
    return cases, Law(
        reference=p_ref,
        chances=even[:, :2],
        cases=even[:, 2].astype(np.int64),
        paulis=uneven[:, :-1],
        paulis_held=uneven[:, -1] > 0,
        indptr=np.arange(len(cases.probabilities) + 1),
        terms=np.concatenate([np.tile(terms(c), len(c.places)) for c in cases.channels]),
        counts=np.ones(len(cases.probabilities)),
        max_p=max(room, 1) * p_ref,
        limit=_shown(line),
    )


def _shown(line: Operation) -> str:
    return str(line._replace(targets="", tag=line.tag * is_on_atoms(line)))


def _is_even(channel: Channel) -> bool:
    """Whether it is a flip or depolarizing noise."""
    return channel.name not in PAULI_CHANNELS and not is_exclusive(channel)


def _even_term(channel: Channel) -> tuple[float, float, int]:
    """Its probability that is held, that which scales, and its number of cases."""
    line = channel.lines[0]
    return line.probability * line.held, line.probability * (not line.held), len(channel.cases)


def _even_errors(operations: list[Operation], p_ref: float) -> Errors:
    """Stim keeps errors with different tags apart, so one analysis counts every term."""
    terms: dict[tuple[float, float, int], int] = {}

    def probed(channel: Channel) -> list[Operation]:
        line = channel.lines[0]
        if not _is_even(channel) or not line.probability:
            return silenced(channel)
        term = terms.setdefault(_even_term(channel), len(terms))
        return [line._replace(arguments=(_PROBE,), tag=str(term))]

    model = error_model(rewritten(operations, probed))
    term_of, effects, probabilities = numbered_errors(model)
    table = np.array(list(terms)).reshape(-1, 3)
    cases = table[:, 2].astype(np.int64)
    units = -np.log1p(-_PROBE * (cases + 1) / cases) / (cases + 1)
    law = Law(
        reference=p_ref,
        chances=table[:, :2],
        cases=cases,
        indptr=np.arange(len(term_of) + 1),
        terms=term_of,
        counts=np.rint(weights_of(probabilities) / units[term_of]),
    )
    return Errors(effects, model.num_detectors, law)


def _with_factors(errors: Errors, cases: Cases) -> Errors:
    """With the Pauli channels that independent errors can stand for."""
    rows: dict[tuple[float, ...], int] = {}
    first_terms = np.full(len(cases.channels), -1)
    for index, channel in enumerate(cases.channels):
        if not is_exclusive(channel) and not channel.is_coin:
            row = (*channel.pauli_cases, channel.lines[0].held)
            first_terms[index] = PAULI_CASES * rows.setdefault(row, len(rows))
    occurs = cases.probabilities > 0
    own = np.flatnonzero(occurs & (first_terms[cases.channel_of] >= 0))
    terms = first_terms[cases.channel_of[own]] + own - cases.first_of_place(own)
    table = np.array(list(rows), dtype=np.float64).reshape(-1, PAULI_CASES + 1)
    law = errors.law.with_paulis(table[:, :-1], table[:, -1] > 0, terms)
    effects = scipy.sparse.hstack([errors.effects, cases.effects[:, own]], "csc")
    # A coin for each member of a group gives every member the same probability.
    coins = occurs & np.array([c.is_coin for c in cases.channels], dtype=bool)[cases.channel_of]
    halves = np.full((np.count_nonzero(coins), 1), 0.5)
    return Errors(effects, errors.detectors, law).with_flips(cases.effects[:, coins], halves)


def _tightest(limits: Iterable[tuple[float, Operation]]) -> tuple[float, Operation]:
    room, line = min(limits, key=lambda limit: limit[0])
    if room < 1 - _SLACK:
        raise TooStrongError(line)
    return room, line


def _room(channel: Channel) -> float:
    """By how much its arguments can be multiplied before it is at full strength."""
    total, cases = sum(channel.probabilities), len(channel.cases)
    if not total:
        return math.inf
    if len(channel.lines) > 1:
        return _room_of_chain(channel)
    if is_exclusive(channel):
        room = 1 / total
    elif _is_even(channel):
        room = cases / (cases + 1) / total
    else:
        room = 0.5 / float(flip_chances(np.array(channel.pauli_cases)).max())
    return math.inf if channel.lines[0].held and room >= 1 - _SLACK else room


def _room_of_chain(channel: Channel) -> float:
    def quiet(scale: float) -> float:
        chances = (line.probability * (1 if line.held else scale) for line in channel.lines)
        return math.prod(1 - chance for chance in chances) - 0.5

    if quiet(1) < -_SLACK:
        return 0.0
    largest = max((line.probability for line in channel.lines if not line.held), default=0)
    if not largest:
        return math.inf
    return 1.0 if quiet(1) <= 0 else float(scipy.optimize.brentq(quiet, 1, 1 / largest))


def _room_of_sites(sites: Sites, cases: Cases) -> tuple[float, Operation]:
    """What a system sees of one place may have a probability of a half at most."""
    held, scaled = (np.bincount(sites.place_of, sites.chances[:, k], 1) for k in (0, 1))
    channel_of = cases.channel_of[np.searchsorted(cases.place_of, np.arange(len(held)))]
    is_chain = np.array([len(channel.lines) > 1 for channel in cases.channels])[channel_of]
    rooms = np.divide(0.5, scaled, out=np.full(len(held), np.inf), where=(scaled > 0) & ~is_chain)
    rooms[held > 0.5 + _SLACK] = 0
    return float(rooms.min()), cases.channels[channel_of[rooms.argmin()]].lines[0]
