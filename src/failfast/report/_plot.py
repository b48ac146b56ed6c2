"""Rates and spectra on one pair of axes, for notebooks and for the report."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from failfast.analysis import Result
from failfast.core import Counts
from failfast.report._figure_data import FigureData
from failfast.spectrum import Fit
from failfast.splitting import Splitting

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Plottable = Counts | Fit | Splitting | Result
Plottables = Plottable | Iterable[Plottable] | Mapping[str, Plottable]


def plot(results: Plottables, ax: "Axes | None" = None, *, p: Sequence[float] = ()) -> "Axes":
    """Draw the logical error rate against p, with 95% intervals.

    Counts that were all taken at fixed weights have no rate to show, so they are drawn as by
    `plot_spectrum`.

    Args:
        results: A `Counts`, `Fit`, `Splitting` or `Result`, a list of them, or a dictionary of
            them by label.
        ax: The matplotlib axes to draw on. By default those of a new figure.
        p: Physical error rates that a fitted curve must reach. A stored one goes as far as it can.

    Returns:
        The axes.

    Examples:
        >>> system = failfast.load_system("rt4-bitflip")
        >>> decoder = failfast.Matching(system)
        >>> counts = failfast.sample_rates(system, decoder, [0.02, 0.05], shots=500)
        >>> failfast.plot(counts).get_ylabel()
        'logical error rate per shot'
    """
    from failfast.report._panels import draw_rates

    systems = _figure_data(results, p)
    if all(each.has_only_spectrum for each in systems):
        return _plot_spectra(systems, ax)
    draw_rates(ax := ax or _new_axes(), systems)
    return ax


def plot_spectrum(results: Plottables, ax: "Axes | None" = None) -> "Axes":
    """Draw f(w), the fraction of sets of w faults that fail.

    Args:
        results: As for `plot`.
        ax: The matplotlib axes to draw on. By default those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> system = failfast.load_system("rt4-bitflip")
        >>> decoder = failfast.Matching(system)
        >>> counts = failfast.sample_weights(system, decoder, [2, 3, 4], shots=500)
        >>> failfast.plot_spectrum(counts).get_xlabel()
        'number of faults w'
    """
    return _plot_spectra(_figure_data(results), ax)


def _plot_spectra(systems: Sequence[FigureData], ax: "Axes | None") -> "Axes":
    from failfast.report._panels import draw_spectra

    draw_spectra(ax := ax or _new_axes(), systems)
    return ax


def _new_axes() -> "Axes":
    """Through pyplot, which is what makes a notebook show the figure."""
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").add_subplot()


def _figure_data(results: Plottables, p: Sequence[float] = ()) -> list[FigureData]:
    if isinstance(results, Mapping):
        return [replace(FigureData.of(each, p), name=str(name)) for name, each in results.items()]
    if isinstance(results, str) or not isinstance(results, Iterable):
        return [FigureData.of(results, p)]
    return [FigureData.of(each, p) for each in results]
