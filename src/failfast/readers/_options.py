"""A source and the options that say how to read it. Nothing here needs NumPy."""

from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path

from failfast.catalog import CATALOG_NAME, check_catalog_size, is_catalog_name
from failfast.core import InputError, did_you_mean

CHOICES = {
    "decoding": ("css", "xyz", "xz"),
    "noise": ("uniform", "si1000", "loss", "uniform+loss", "si1000+loss"),
    "lost_readout": ("flag", "coin", "zero", "one"),
    "perfect": ("first", "last", "both"),
    "basis": ("x", "z"),
}


@dataclass(frozen=True)
class ReadOptions:
    """A catalog name or a file, and how to read it."""

    source: str
    _: KW_ONLY
    decoding: str | None = None
    """css: the sector with the observables. xyz: all detectors together. xz: the sectors apart."""
    p_ref: float | None = None
    """The physical error rate at which a file's probabilities were written, or noise is added."""
    action: str | None = None
    """For a check matrix: the file of its action matrix."""
    dual: str | None = None
    """For a check matrix: the file of the code's other check matrix."""
    priors: str | None = None
    """For a check matrix: a .npy or text file with a probability for each column."""
    noise: str | None = None
    """uniform or si1000: noise to add to a noiseless circuit. With +loss, or as loss alone, atom
    loss is added too."""
    loss: float | None = None
    """The loss to add to each atom of each two-qubit gate, at `p_ref`. By default `p_ref`."""
    lost_readout: str | None = None
    """What a lost atom reads: flag (a coin and a flag, the default), or only coin, zero or one."""
    perfect: str | None = None
    """first, last or both: the rounds that `noise` leaves without any."""
    rounds: int | None = None
    """The noisy rounds to build for a catalog circuit, or those that a file holds."""
    basis: str | None = None
    """x or z: the basis of a catalog memory."""
    postselect: str | None = None
    """Detectors that discard a shot: indices and ranges such as `0-3,7`, `all` or `coords`."""
    postselect_observables: str | None = None
    """Observables that discard a shot if the decoder gets them wrong, such as `1,3-4`."""
    groups: dict[str, tuple[int, ...]] = field(default_factory=dict)
    """Named sets of observables whose failures are also counted apart."""
    hold: tuple[str, ...] = ()
    """Noise that stays as written while p scales the rest: kinds, instructions or tags."""
    ignore: tuple[str, ...] = ()
    """Instructions that only other simulators act on, such as `loss`, to read as Stim does."""

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise InputError(f"unknown {name} {value!r}. {did_you_mean(str(value), choices)}")
        if self.p_ref is not None and not 1e-100 <= self.p_ref <= 1e100:
            raise InputError(f"the reference error rate must be positive, not {self.p_ref}")
        if self.loss is not None and not 0 < self.loss < 0.5:
            raise InputError(f"the loss must be above 0 and below 0.5, not {self.loss:g}")
        if self.perfect and not (self.noise or self.loss):
            raise InputError("the option perfect says where to add no noise, so it needs --noise")
        if self.rounds is not None and self.rounds < 1:
            raise InputError(f"rounds must be at least 1, not {self.rounds}")
        if not all(isinstance(name, str) and name for name in (*self.hold, *self.ignore)):
            raise InputError("hold and ignore take names, such as measurement or a tag")
        if empty := [name for name, members in self.groups.items() if not len(members)]:
            raise InputError(f"the group {empty[0]!r} has no observables")
        check_catalog_size(self.source, self.rounds)

    def files(self) -> tuple[Path, ...]:
        """The files that loading reads."""
        source = None if is_catalog_name(self.source) else self.source
        return tuple(Path(name) for name in (source, self.action, self.dual, self.priors) if name)

    @property
    def is_circuit(self) -> bool:
        name = CATALOG_NAME.fullmatch(self.source.lower())
        return name["noise"] != "bitflip" if name else self.source.lower().endswith(".stim")

    @property
    def is_simulator(self) -> bool:
        return self.source.lower().endswith(".py")

    def allow_only(self, kind: str, *options: str) -> None:
        """Refuse an option that would have no effect on this kind of source."""
        own = ("decoding", "action", "dual", "priors", "noise", "rounds", "basis", "ignore")
        for name in (*own, "loss", "lost_readout"):
            if name not in options and getattr(self, name) not in (None, ()):
                raise InputError(f"the option {name} does not apply to {kind}")
