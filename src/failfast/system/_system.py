"""The decoding problem."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from failfast.core import (
    Bools,
    Floats,
    InputError,
    Ints,
    Packed,
    content_hash,
    no_ints,
    pack,
    stream,
)
from failfast.system._constructors import Constructors
from failfast.system._faults import FaultSets, owners
from failfast.system._law import Law, probabilities_of
from failfast.system._matrix import BitMatrix
from failfast.system._parts import DEFAULT_PRIOR, Layout, Origin, Sector
from failfast.system._simulation import Simulation
from failfast.system._view import view_of

WARNING = "Warning: "
"""Begins a note that must be read before any rate is quoted."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class System(Constructors):
    """A decoding problem: checks H, logical actions A, and how likely each column is.

    `column_probabilities(p)` is the truth: the file with every noise argument multiplied by
    p / `p_ref`, but for what is `held`. Build one with `load_system` or a `from_` method.

    The failure spectrum and the paper's counts use a *view* in whole faults: column j stands for
    `multiplicities[j]` of the `faults`, and each occurs independently with probability
    `p / divisor`. `view_errors` says how far that is from the truth, and `at` fits it to one p.

    Where cases exclude each other, as under heralded noise, a fault is a site that goes wrong. It
    then takes one of its columns, in proportion to their multiplicities: see `site_size`.

    Examples:
        >>> system = failfast.load_system("rs3-circuit")
        >>> system.columns, system.faults, system.divisor
        (55, 1908, 15.0)
    """

    name: str
    """The catalog name, or the stem of the file's name."""
    checks: BitMatrix
    """H, the detectors that each column flips. `to_sparse()` gives it as a SciPy matrix."""
    actions: BitMatrix
    """A, the observables that each column flips."""
    multiplicities: Ints
    """For each column, how many faults it stands for."""
    divisor: float = 1.0
    """b, which makes each fault's probability p/b."""
    p_ref: float = DEFAULT_PRIOR
    """The physical error rate that the system was written for; decoders take their priors there."""
    rounding_error: float = 0.0
    """The largest relative difference between a column's probability at `p_ref` and its file's."""
    rounds: int | None = None
    """Rounds of syndrome extraction, where known."""
    postselected: Ints = field(default_factory=no_ints)
    """Detectors that discard a shot when they fire."""
    postselected_observables: Ints = field(default_factory=no_ints)
    """Observables that discard a shot when the decoder gets them wrong, as in sinter."""
    groups: dict[str, tuple[int, ...]] = field(default_factory=dict)
    """Named sets of observables whose failures are also counted apart."""
    sectors: tuple[Sector, ...] = ()
    """CSS sectors. If given, each is decoded alone, and a shot fails if any of them does."""
    default_decoder: str | None = None
    """For a catalog system, the name of the paper's decoder."""
    decoder_defaults: dict[str, dict[str, float]] = field(default_factory=dict)
    """For each decoder name, the settings that differ on this system from the usual ones."""
    layout: Layout = field(default_factory=Layout)
    """Hints on the geometry, which speed up the search for logicals."""
    origin: Origin | None = None
    """The Stim circuit or error model behind the system."""
    notes: tuple[str, ...] = ()
    """Choices and approximations made in building the system, as sentences for the user."""
    site_size: int = 1
    """If above 1, the columns are the cases of sites, in order, and those of each site have
    multiplicities that add up to this."""
    heralds: Ints = field(default_factory=no_ints)
    """Detectors that announce a fault and check no parity, such as those of erasures."""
    left_out: int = 0
    """How many of the source's detectors belong to a sector that no decoder sees."""
    split_by_default: bool = False
    """Private: whether `sectors` or `left_out` come from the default reading, not the user's."""
    law: Law | None = None
    """Private: the real probabilities. None if the view is the truth, as in the catalog."""
    held: tuple[str, ...] = ()
    """The names of the noise that stays as written while p scales the rest."""
    p_means: str = ""
    """What `p_ref` was taken from, if it was found in the file and not given."""
    simulation: Simulation | None = None
    """Private: what a set of faults does, where their effects do not add up. `checks` and `actions`
    then only say which faults are near each other."""
    model: "System | None" = None
    """Under atom loss: the independent errors that decoders are built from, on the same detectors.
    Its `heralds` are the loss flags."""

    def __post_init__(self) -> None:
        counts = (self.checks.columns, self.actions.columns, len(self.multiplicities))
        if len(set(counts)) != 1:
            raise InputError(
                "checks, actions and multiplicities must have as many columns as each other, "
                "not {}, {} and {}".format(*counts)
            )
        if self.columns == 0:
            raise InputError(f"{self.name} has no faults")
        if self.observables == 0:
            raise InputError(f"{self.name} has no observables, so nothing can fail")
        if self.multiplicities.min() < 1:
            raise InputError("multiplicities must be positive integers")
        if not 0 < self.divisor < np.inf:
            raise InputError(f"the divisor must be positive, not {self.divisor}")
        if self.law and self.law.columns != self.columns:
            raise ValueError("the law is that of other columns: use System.of_columns")
        self.check_p(self.p_ref)
        if self.site_size < 1 or (self.has_sites and not self._fills_its_sites()):
            raise InputError("the multiplicities of each site must add up to the site size")
        _check_range("post-selected detector", self.postselected, self.detectors)
        _check_range("post-selected observable", self.postselected_observables, self.observables)
        if len(self.postselected_observables) == self.observables:
            raise InputError(f"every observable of {self.name} is post-selected, so none can fail")
        _check_range("herald", self.heralds, self.detectors)
        for name, members in self.groups.items():
            _check_range(f"observable (in group {name!r})", np.array(members), self.observables)

    @property
    def columns(self) -> int:
        """Columns of the compressed representation."""
        return self.checks.columns

    @property
    def faults(self) -> int:
        """N, the faults of the expanded representation, or the sites if it has any."""
        return int(self.fault_offsets[-1]) // self.site_size

    @property
    def has_sites(self) -> bool:
        """Private: whether some columns exclude each other."""
        return self.site_size > 1

    @cached_property
    def site_of(self) -> Ints:
        """Private: for each column, a number that it shares with just those that it excludes."""
        if not self.has_sites:
            return np.arange(self.columns)
        return self.fault_offsets[:-1] // self.site_size

    def allows(self, faults: FaultSets) -> Bools:
        """Private: for each set, whether it holds at most one case of each site."""
        allowed = np.ones(len(faults), dtype=bool)
        if self.has_sites:
            keys = np.sort(owners(faults) * self.faults + self.site_of[faults.columns])
            allowed[keys[1:][np.diff(keys) == 0] // self.faults] = False
        return allowed

    def flips(self, faults: FaultSets) -> tuple[Packed, Packed]:
        """Private: the detectors and the observables that each set flips."""
        if self.simulation:
            return self.simulation.run(*self.apart_from_seeds(faults))
        return self.checks.flips(faults), self.actions.flips(faults)

    @property
    def seed_bits(self) -> int:
        """Private: the last so many columns are no faults, but fair coins that spell a seed."""
        return self.simulation.seed_bits if self.simulation else 0

    @property
    def first_coin(self) -> int:
        """Private: the number of columns before those."""
        return self.columns - self.seed_bits

    def apart_from_seeds(self, sets: FaultSets) -> tuple[FaultSets, Ints]:
        """Private: the faults of each set, and its seed."""
        bits, seeds = sets.columns - self.first_coin, np.zeros(len(sets), np.int64)
        if not self.seed_bits:
            return sets, seeds
        is_coin = bits >= 0
        before = np.append(0, np.cumsum(is_coin))[sets.offsets]
        running = np.bitwise_xor.accumulate(np.append(0, 1 << bits[is_coin]))[before]
        return FaultSets(sets.offsets - before, sets.columns[~is_coin]), running[1:] ^ running[:-1]

    @cached_property
    def acting(self) -> Bools:
        """Private: for each column, whether it can change anything."""
        flipped = np.diff(self.checks.indptr) + np.diff(self.actions.indptr)
        return np.asarray((flipped > 0) | bool(self.simulation))

    def discards(self, syndromes: Packed) -> Bools:
        """Private: for each shot, whether a post-selected detector fired."""
        if not self.postselected.size:
            return np.zeros(len(syndromes), dtype=bool)
        return np.asarray((syndromes & self._postselected_bits).any(axis=1))

    @cached_property
    def _postselected_bits(self) -> Packed:
        return pack(np.isin(np.arange(self.detectors), self.postselected))

    def _fills_its_sites(self) -> bool:
        sizes = np.bincount(self.site_of, self.multiplicities)
        return bool(np.all(sizes == self.site_size))

    @property
    def detectors(self) -> int:
        """The number of detectors."""
        return self.checks.rows

    @property
    def observables(self) -> int:
        """The number of observables, K."""
        return self.actions.rows

    @cached_property
    def key(self) -> str:
        """A hash of everything that decides what is sampled and what counts as a failure."""
        model = (self.checks, self.actions, self.multiplicities, self.divisor)
        more: list[object] = [self.site_size] * self.has_sites + [self.law] * bool(self.law)
        more += [self.postselected_observables] * bool(self.postselected_observables.size)
        more += [self.simulation.identity] if self.simulation else []
        return content_hash(model, self.postselected, self.groups, self.sectors, *more)

    @cached_property
    def fault_offsets(self) -> Ints:
        """Column j owns the expanded indices from `fault_offsets[j]` up to the next offset."""
        copies = self.multiplicities * (np.arange(self.columns) < self.first_coin)
        return np.concatenate([[0], np.cumsum(copies)]).astype(np.int64)

    def columns_of(self, faults: Ints) -> Ints:
        """The column of each expanded index."""
        return np.searchsorted(self.fault_offsets, faults, side="right").astype(np.int64) - 1

    def fault_probability(self, p: float) -> float:
        """q, the probability of each fault of the view at physical error rate p."""
        if not 0 < p <= self.divisor / 2:
            raise InputError(
                f"the error rate must be above 0 and at most {self.divisor / 2:g}, not {p:g}"
            )
        return p / self.divisor

    @property
    def max_p(self) -> float:
        """The highest physical error rate: there some noise is at full strength."""
        return self.law.max_p if self.law else self.divisor / 2

    def check_p(self, p: float) -> None:
        """Refuse a physical error rate to which the noise cannot be scaled."""
        if not self.law:
            self.fault_probability(p)
        elif not 0 < p < np.inf:
            raise InputError(f"the error rate must be above 0 and finite, not {p:g}")
        else:
            self.law.check_p(p)

    def column_probabilities(self, p: float, *, boost: float = 1.0) -> Floats:
        """The real probability of each column at physical error rate p.

        Columns occur independently, except that at most one of a site does. A column that only
        pads a site flips nothing, and has the probability that the view gives it. `boost`
        multiplies all the noise, held or not, as far as its full strength.
        """
        self.check_p(p)
        if not self.law:
            return self.view_probabilities(min(p * boost, self.divisor / 2))
        padding = self.multiplicities * min(p / self.divisor, 0.5) / self.site_size
        return np.where(self._is_real, probabilities_of(self.law.weights(p, boost)), padding)

    @property
    def _is_real(self) -> Bools:
        return np.diff(self.law.indptr) > 0 if self.law else np.ones(self.columns, dtype=bool)

    def view_errors(self, p: float) -> Floats:
        """For each column, its probability in the view over its real one, less 1."""
        real = self.column_probabilities(p)
        return np.asarray(self.view_probabilities(min(p, self.divisor / 2)) / real - 1)

    def at(self, p: float, tolerance: float = 1e-4) -> "System":
        """The same columns and real probabilities, with a view that is made for this p alone.

        It is this system if that is good enough, and otherwise has the fewest faults that bring
        `view_errors(p)` within the tolerance. There are at most 1e10, so a column that is too rare
        for that has one whole fault, and `view_errors` shows it.
        """
        errors = self.view_errors(p)
        if not self.law or (p <= self.divisor / 2 and np.abs(errors).max() <= tolerance):
            return self
        real = self.column_probabilities(p) * self._is_real
        view = view_of(real, self.site_of if self.has_sites else None, p, tolerance)
        return replace(
            self,
            multiplicities=view.multiplicities,
            divisor=view.divisor,
            site_size=view.site_size,
            rounding_error=view.error,
        )

    def of_columns(self, columns: Ints, *, independent: bool = False) -> "System":
        """Private: these columns alone. They must be whole sites, unless taken as `independent`."""
        size = self.site_size if independent else 1
        return replace(
            self,
            checks=BitMatrix.from_matrix(self.checks.to_sparse()[:, columns]),
            actions=BitMatrix.from_matrix(self.actions.to_sparse()[:, columns]),
            multiplicities=self.multiplicities[columns],
            divisor=self.divisor * size,
            site_size=self.site_size // size,
            law=self.law and self.law.of_columns(columns),
            simulation=self.simulation and replace(self.simulation, seed_bits=0),
        )

    def one_of_each_kind(self) -> tuple["System", Ints]:
        """Private: one of the columns that are equally likely at every p, in the view too, and how
        many there are of each. The cases of sites are all kept."""
        if self.has_sites or not self.law:
            return self, np.ones(self.columns, dtype=np.int64)
        marks = stream(0, "kinds").random(self.law.table.shape[0])
        keys = self.law.table.T @ marks + 1j * np.where(self.acting, 1, -1) * self.multiplicities
        _, firsts, counts = np.unique(
            keys[: self.first_coin], return_index=True, return_counts=True
        )
        return self.of_columns(firsts), counts

    def view_probabilities(self, p: float) -> Floats:
        """For each column, the probability that an odd number of its faults in the view occur."""
        if self.has_sites:
            return np.asarray(self.multiplicities * (self.fault_probability(p) / self.site_size))
        with np.errstate(divide="ignore"):
            log_bias = np.log1p(-2 * self.fault_probability(p))
        odd = np.asarray(-np.expm1(self.multiplicities * log_bias) / 2, dtype=np.float64)
        odd[self.first_coin :] = 0.5
        return odd

    def __repr__(self) -> str:
        return (
            f"<System {self.name}: {self.columns} columns, {self.faults} faults, "
            f"{self.detectors} detectors, {self.observables} observables>"
        )


def warnings_of(system: System) -> list[str]:
    return [note for note in system.notes if note.startswith(WARNING)]


def _check_range(what: str, indices: Ints, count: int) -> None:
    if (outside := indices[(indices < 0) | (indices >= count)]).size:
        raise InputError(f"there is no {what} {outside[0]}: the system has {count}")
