"""The decoder of end-to-end magic state cultivation (Gidney, Shutty and Jones, arXiv:2409.17595).

A colour code is grafted into a surface code there. With one colour of each basis post-selected, the
rest can be matched. Virtual nodes, which never fire, let the gap see the colour code's logicals.
"""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from failfast.circuits import stim_source
from failfast.core import InputError
from failfast.decoders._decompose import Decomposition, merged, weight_of, whole_errors
from failfast.decoders._matching import Matching
from failfast.decoders._offers import Offers
from failfast.decoders._split_errors import Effect, Parts, SplitErrors
from failfast.system import System

_BASES = dict(enumerate("XXXZZZXZ"))
"""By a detector's label: red, green and blue X, the same for Z, and colourless X and Z."""
_COLOURED, _RED_X, _GREEN_Z = 6, 0, 4

Weighted = tuple[Effect, float]


class Desaturation(Matching):
    """Matching for a colour code that grows into a surface code, as at the end of cultivation."""

    _name = "desaturation"
    _both_sectors, _drops_redundant_detectors = True, False

    def offers(self) -> Offers:
        """Its cost. Its edges are not the system's errors, so it offers no graph."""
        return replace(super().offers(), pairing=None)

    @property
    def _follows_heralds(self) -> bool:
        return False

    def _split(self, system: System) -> Decomposition:
        errors, labels = whole_errors(system, self._settings.prior), _labels(system)
        graph = _Graph(errors, labels)
        needed = sorted({*graph.hidden, *np.flatnonzero(np.isin(labels, (_RED_X, _GREEN_Z)))})
        if not np.isin(needed, system.postselected).all():
            raise InputError(
                f"desaturation decodes {system.name} only with these detectors post-selected: "
                f"--postselect {_ranges(needed)}"
            )
        edges: dict[Parts, float] = {(edge,): p for edge, p in merged(graph.edges()).items()}
        nodes = len(labels) + len(graph.virtual)
        return Decomposition(SplitErrors.of(edges, nodes, system.observables), "")


def _labels(system: System) -> list[int]:
    source = stim_source(system, system.p_ref)
    points = {} if source is None else source.get_detector_coordinates()
    kept = system.origin.detectors.tolist() if system.origin else []
    labels = [int(points[d][4]) if len(points[d]) > 4 else -1 for d in kept]
    if not any(label in _BASES for label in labels):
        raise InputError(
            f"desaturation cannot decode {system.name}: it needs each detector's basis and colour "
            "as a fifth coordinate, from 0 to 7"
        )
    return labels


def _ranges(indices: Sequence[int]) -> str:
    runs = np.split(np.array(indices), np.flatnonzero(np.diff(indices) > 1) + 1)
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


class _Graph:
    def __init__(self, errors: Mapping[Effect, float], labels: Sequence[int]) -> None:
        self._errors, self._labels = errors, labels
        self._bases = [_BASES.get(label) for label in labels]
        self._pure = {effect: p for effect, p in errors.items() if self._is_pure(effect)}
        self.hidden = {detector for detector, basis in enumerate(self._bases) if not basis}
        for effect in self._pure:
            if len(effect.detectors) == 2 and effect.observables:
                self.hidden.update(effect.detectors)
        colourful = filter(self._is_colourful, self._pure)
        pairs = {pair for each in colourful for pair in itertools.combinations(each.detectors, 2)}
        self.virtual = {pair: len(labels) + index for index, pair in enumerate(sorted(pairs))}

    def _is_pure(self, effect: Effect) -> bool:
        return {self._bases[detector] for detector in effect.detectors} in ({"X"}, {"Z"})

    def _is_colourful(self, effect: Effect) -> bool:
        colours = {self._labels[detector] for detector in effect.detectors}
        return len(effect.detectors) == len(colours) and max(colours) < _COLOURED

    def edges(self) -> Iterator[Weighted]:
        """Before parallel ones are merged."""
        plain = list(self._of_pure_errors())
        groups = [*(((edge,), p) for edge, p in (*plain, *self._exits(plain))), *self._split()]
        for edges, p in groups:
            if sum(node in self.hidden for edge in edges for node in edge.detectors) < 2:
                yield from ((edge, p) for edge in edges)

    def _of_pure_errors(self) -> Iterator[Weighted]:
        for effect, p in self._pure.items():
            detectors, flips = effect
            if len(detectors) <= 2:
                yield effect, p
                if detectors in self.virtual:
                    yield Effect((self.virtual[detectors],), flips), p
            elif len(detectors) == 3 and self._is_colourful(effect):
                for pair, third in zip(
                    itertools.combinations(detectors, 2), detectors[::-1], strict=True
                ):
                    yield Effect((third, self.virtual[pair]), flips), p

    def _split(self) -> Iterator[tuple[tuple[Effect, ...], float]]:
        """The errors that are a pure X edge and a pure Z edge."""
        likeliest = sorted(self._pure, key=self._pure.__getitem__)
        known = {effect.detectors: effect for effect in likeliest if len(effect.detectors) <= 2}
        for effect, p in self._errors.items():
            x, z = (
                known.get(tuple(d for d in effect.detectors if self._bases[d] == basis))
                for basis in "XZ"
            )
            if x and z and (x ^ z).observables == effect.observables:
                yield (x, z), p

    def _exits(self, edges: Sequence[Weighted]) -> Iterator[Weighted]:
        """A hidden detector without an edge to the boundary gets its shortest path as one."""
        links: dict[int, list[tuple[int, float, Effect]]] = defaultdict(list)
        queue = []
        for (ends, flips), p in edges:
            if len(ends) == 1:
                queue.append((weight_of(p), Effect(ends, flips)))
            else:
                for node in ends:
                    links[node].append((sum(ends) - node, weight_of(p), Effect(ends, flips)))
        lacking = self.hidden - {path.detectors[0] for _, path in queue}
        reached = set()
        heapq.heapify(queue)
        while queue:
            weight, path = heapq.heappop(queue)
            if (node := path.detectors[0]) in reached:
                continue
            reached.add(node)
            if node in lacking:
                yield path, 1 / (1 + math.exp(min(weight, 700)))
            for other, step, edge in links[node]:
                if other not in reached:
                    heapq.heappush(queue, (weight + step, path ^ edge))
