"""The `from_` methods of a system, each of which hands its arguments to a reader."""

import pkgutil
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Self, TypeAlias

import scipy.sparse
from numpy.typing import ArrayLike

from failfast.system._arguments import File, Indices, Names

if TYPE_CHECKING:
    import stim

Matrix: TypeAlias = ArrayLike | scipy.sparse.sparray | scipy.sparse.spmatrix | File


class Constructors:
    @classmethod
    def from_catalog(
        cls,
        name: str,
        *,
        decoding: str | None = None,
        p_ref: float | None = None,
        rounds: int | None = None,
        basis: str | None = None,
        loss: float | None = None,
        lost_readout: str | None = None,
        postselect: Indices | None = None,
        postselect_observables: Indices | None = None,
        groups: Mapping[str, Indices] | None = None,
        hold: Names = (),
    ) -> Self:
        """Build a system of the catalog.

        Args:
            name: Such as "rs7-circuit", "bb12-circuit" or "ut5-bitflip".
            decoding, p_ref, rounds, basis, loss, lost_readout: As for `load_system`.
            postselect, postselect_observables, groups, hold: As for `load_system`.

        Returns:
            The system.

        Examples:
            >>> failfast.System.from_catalog("rs3-circuit", rounds=2).detectors
            12
        """
        return cls._read(
            "catalog",
            name,
            decoding=decoding,
            basis=basis,
            loss=loss,
            lost_readout=lost_readout,
            p_ref=p_ref,
            rounds=rounds,
            postselect=postselect,
            postselect_observables=postselect_observables,
            groups=groups,
            hold=hold,
        )

    @classmethod
    def from_stim(
        cls,
        circuit: "stim.Circuit | File",
        *,
        decoding: str | None = None,
        p_ref: float | None = None,
        noise: str | None = None,
        loss: float | None = None,
        lost_readout: str | None = None,
        perfect: str | None = None,
        rounds: int | None = None,
        postselect: Indices | None = None,
        postselect_observables: Indices | None = None,
        groups: Mapping[str, Indices] | None = None,
        hold: Names = (),
        ignore: Names = (),
    ) -> Self:
        """Build the system of a Stim circuit.

        Args:
            circuit: A `stim.Circuit`, or the path of one.
            decoding, p_ref, noise, loss, lost_readout, perfect, rounds: As for `load_system`.
            postselect, postselect_observables, groups, hold, ignore: As for `load_system`.

        Returns:
            The system.

        Examples:
            >>> circuit = stim.Circuit.generated("repetition_code:memory", distance=3, rounds=2)
            >>> failfast.System.from_stim(circuit, noise="uniform", p_ref=0.002).p_ref
            0.002
        """
        return cls._read(
            "circuit",
            circuit,
            decoding=decoding,
            noise=noise,
            loss=loss,
            lost_readout=lost_readout,
            perfect=perfect,
            p_ref=p_ref,
            rounds=rounds,
            postselect=postselect,
            postselect_observables=postselect_observables,
            groups=groups,
            hold=hold,
            ignore=ignore,
        )

    @classmethod
    def from_dem(
        cls,
        model: "stim.DetectorErrorModel | File",
        *,
        decoding: str | None = None,
        p_ref: float | None = None,
        rounds: int | None = None,
        postselect: Indices | None = None,
        postselect_observables: Indices | None = None,
        groups: Mapping[str, Indices] | None = None,
        hold: Names = (),
    ) -> Self:
        r"""Build the system of a detector error model.

        Args:
            model: A `stim.DetectorErrorModel`, or the path of one.
            decoding, p_ref, rounds: As for `load_system`.
            postselect, postselect_observables, groups, hold: As for `load_system`.

        Returns:
            The system.

        Examples:
            >>> model = stim.DetectorErrorModel("error(0.01) D0 L0\nerror(0.02) D0")
            >>> failfast.System.from_dem(model, p_ref=0.01).multiplicities.size
            2
        """
        return cls._read(
            "model",
            model,
            decoding=decoding,
            p_ref=p_ref,
            rounds=rounds,
            postselect=postselect,
            postselect_observables=postselect_observables,
            groups=groups,
            hold=hold,
        )

    @classmethod
    def from_matrices(
        cls,
        checks: Matrix,
        *,
        action: Matrix | None = None,
        dual: Matrix | None = None,
        priors: ArrayLike | File | None = None,
        p_ref: float | None = None,
        rounds: int | None = None,
        postselect: Indices | None = None,
        postselect_observables: Indices | None = None,
        groups: Mapping[str, Indices] | None = None,
        hold: Names = (),
    ) -> Self:
        """Build the system of a check matrix, in which each column is one fault.

        Args:
            checks: The check matrix H: an array, a SciPy sparse matrix or a path.
            action: The matrix A of the observables that each column flips, in the same forms.
            dual: The CSS code's other check matrix, from which A is computed. Give one of the two.
            priors: A probability for each column, or the path of a file of them. The system is
                then read as an error model, and p is a factor on them unless `p_ref` is given.
            p_ref, rounds: As for `load_system`.
            postselect, postselect_observables, groups, hold: As for `load_system`.

        Returns:
            The system.

        Examples:
            >>> failfast.System.from_matrices([[1, 1, 0], [0, 1, 1]], action=[[1, 0, 0]])
            <System matrix: 3 columns, 3 faults, 2 detectors, 1 observables>
        """
        return cls._read(
            "matrix",
            checks,
            action=action,
            dual=dual,
            priors=priors,
            p_ref=p_ref,
            rounds=rounds,
            postselect=postselect,
            postselect_observables=postselect_observables,
            groups=groups,
            hold=hold,
        )

    @classmethod
    def from_simulator(
        cls,
        places: ArrayLike | Mapping[str, ArrayLike],
        simulate: Callable[..., object],
        *,
        p_ref: float | None = None,
        rounds: int | None = None,
        groups: Mapping[str, Indices] | None = None,
        hold: Names = (),
    ) -> Self:
        """Build the system of your own simulator, such as that of an adaptive protocol.

        Args:
            places: The probability of each independent fault: an array of any shape, or a
                dictionary of arrays by the kind of noise.
            simulate: A function of `faults`, or of `faults, seeds` if some outcomes are random.
                `faults` has the form of `places`, with a first axis for the shots, and is True
                where a fault happens. `seeds` has 64 random bits for each shot. It returns
                `failed`, or the pair `kept, failed`, each with an entry for each shot. `failed` may
                have a second axis, for several observables.
            p_ref: The physical error rate at which `places` is written. By default p is a factor.
            rounds, groups, hold: As for `load_system`.

        Returns:
            The system. It needs no decoder.

        Examples:
            >>> vote = failfast.System.from_simulator([0.01] * 3, lambda x: x.sum(axis=1) > 1)
            >>> answer = failfast.analyze(vote, progress=False).answer()
            >>> round(answer.value, 4)
            0.0003
        """
        return cls._read(
            "simulator",
            places,
            simulate=simulate,
            p_ref=p_ref,
            rounds=rounds,
            groups=groups,
            hold=hold,
        )

    @classmethod
    def _read(cls, kind: str, source: object, **options: object) -> Self:
        """The readers lie above this package, so they are found by name when called."""
        system: Self = pkgutil.resolve_name("failfast.readers:read_object")(kind, source, options)
        return system
