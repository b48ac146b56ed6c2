"""All three techniques together: decoder against decoder, and code against code."""

from failfast.paper._data import Data
from failfast.paper._figure import PaperFigure
from failfast.paper._pair import BOUNDS, FITS, SAMPLES, Pair
from failfast.paper._targets import BPLSD, CIRCUIT, CORRELATED, SIZES
from failfast.report import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, VERMILION

_ALL_MARKS = f"{SAMPLES} {FITS} {BOUNDS}"
_POTENTIAL = "fit through the optimal onset"


def overview(data: Data) -> PaperFigure:
    figure, name = PaperFigure(1, 2, _ALL_MARKS), "bb6-circuit"
    pair = Pair(figure, data, f"{name} under Relay")
    pair.samples(name, "samples", BLACK)
    pair.fit(name, BLUE, "I: ansatz")
    pair.bound(name, GREEN, "II: optimal onset")
    pair.splitting(name, VERMILION, "III: splitting")
    pair.measured(name, PURPLE, "measured")
    return figure


def decoders(data: Data) -> PaperFigure:
    figure = PaperFigure(len(SIZES), 2, _ALL_MARKS)
    for relay, bplsd in zip(CIRCUIT["bb"], BPLSD, strict=True):
        pair = Pair(figure, data, relay)
        _draw_decoders(pair, relay, bplsd)
        _draw_potential(figure, data, pair, relay, GREEN)
    return figure


def codes(data: Data) -> PaperFigure:
    figure = PaperFigure(len(SIZES), 2, _ALL_MARKS)
    for size, surface, bicycle in zip(SIZES, CIRCUIT["rs"], CIRCUIT["bb"], strict=True):
        pair = Pair(figure, data, f"code distance {size}")
        pair.samples(surface, f"{surface}, matching", ORANGE, "s")
        pair.samples(bicycle, f"{bicycle}, Relay", BLUE, "^")
        for name, color in ((surface, ORANGE), (bicycle, BLUE)):
            pair.fit(name, color)
            pair.bound(name, color)
            pair.best(name, color)
        _draw_potential(figure, data, pair, bicycle, GREY)
    return figure


def correlated(data: Data) -> PaperFigure:
    caption = f"X and Z faults are drawn together and decoded apart. {_ALL_MARKS}"
    figure = PaperFigure(len(SIZES), 2, caption)
    for size, (relay, bplsd) in zip(SIZES, CORRELATED, strict=True):
        _draw_decoders(Pair(figure, data, f"bb{size}-circuit, X and Z"), relay, bplsd)
    return figure


def _draw_decoders(pair: Pair, relay: str, bplsd: str) -> None:
    for name, label, color, marker in (
        (relay, "Relay", BLUE, "^"),
        (bplsd, "BP-LSD", VERMILION, "s"),
    ):
        pair.samples(name, label, color, marker)
        pair.fit(name, color)
        pair.best(name, color)
    pair.bound(relay, GREEN, "optimal onset")


def _draw_potential(figure: PaperFigure, data: Data, pair: Pair, name: str, color: str) -> None:
    """What a better decoder might reach. It is a guess, where the onset alone is a bound."""
    if fit := data.potential(name):
        figure.explain(f"The {_POTENTIAL} guesses what a better decoder than Relay might reach.")
        pair.ansatz(name, fit.curve, f"Relay's {_POTENTIAL}", color, linestyle="-.", linewidth=1)
    else:
        figure.doubt(f"No {_POTENTIAL}, since that is only a floor or too few shots failed", name)
