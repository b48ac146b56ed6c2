"""What a decoder may state of itself, so that the samplers can work faster."""

from collections.abc import Callable
from dataclasses import dataclass

from failfast.decoders._cost import CostModel
from failfast.decoders._pairing import HeraldPairing, Pairing
from failfast.decoders._protocol import Decoder


@dataclass(frozen=True)
class Pace:
    """How a decoder that iterates until it converges spends its effort.

    Examples:
        >>> failfast.Pace(leg=60, longest=600, seconds=1e-5, solutions=1).longest
        600
    """

    leg: int
    """The iterations after which the decoder begins anew."""
    longest: int
    """The iterations after which it gives up."""
    seconds: float
    """The modelled core-seconds of one iteration."""
    solutions: int
    """How many it collects before it answers."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Offers:
    """What a decoder's optional method `offers()` returns. Every field is optional.

    All but `cost` and `discards` are promises about the decoder's answers. They count only if the
    decoder's own class defines `offers`, since a subclass or a wrapper may answer otherwise.

    Examples:
        >>> system = failfast.load_system("bb6-bitflip")
        >>> failfast.Relay(system).offers().pace.solutions
        6
    """

    cost: CostModel | None = None
    """What a shot costs. It moves effort between techniques, and never biases a rate."""
    discards: bool = False
    """Whether its answers have `discarded`. A decoder that discards must say so."""
    min_gap: float | None = None
    """If it discards just the shots whose `confidence` is NaN or under some cut, that cut."""
    screen: Decoder | None = None
    """A cheaper copy that stops early, and says of each answer whether it is `settled`. Wherever
    the decoder fails, the screen therefore fails too, or is in doubt."""
    hasty: Callable[[int], Decoder] | None = None
    """Gives the decoder stopped at its first solution, or else after so many iterations. Its
    answers have `iterations`, and are valid where it found a solution. The decoder's own answer is
    then valid too. It may differ only if `pace` says that it seeks more than one solution."""
    pace: Pace | None = None
    """It goes with `hasty`."""
    pairing: Pairing | HeraldPairing | None = None
    """The graphs of a decoder that is built on matching, and whether it is exact on them."""

    def __post_init__(self) -> None:
        if (self.hasty is None) != (self.pace is None):
            raise TypeError("a decoder offers hasty and pace together, or neither")


def stated_by(decoder: Decoder) -> Offers:
    """Only the class is asked, so a wrapper that forwards attributes passes nothing on."""
    kind = type(decoder)
    if (method := getattr(kind, "offers", None)) is None:
        return Offers()
    offers: Offers = method(decoder)
    is_own = "offers" in vars(kind) and "decode" not in getattr(decoder, "__dict__", ())
    return offers if is_own else Offers(cost=offers.cost, discards=offers.discards)
