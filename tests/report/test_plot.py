from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot, rcParams
from matplotlib.figure import Figure

from failfast import open_results
from failfast.analysis import onset_rates
from failfast.core._counts import Point
from failfast.core._errors import InputError
from failfast.report._plot import plot, plot_spectrum
from failfast.report._style import render
from failfast.study import write_store


@pytest.fixture
def ax():
    return Figure().add_subplot()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def line(ax, label):
    (found,) = (line for line in ax.lines if line.get_label().startswith(label))
    return found


def test_a_result_shows_each_techniques_own_numbers(result, ax):
    settings = dict(rcParams)
    assert plot(result, ax) is ax
    assert dict(rcParams) == settings
    rates = {"splitting": lambda p: result.splitting.rate(p).value, "onset": result.onset.rate}
    for label, rate in rates.items():
        x, y = line(ax, label).get_data()
        assert y == pytest.approx([rate(p) for p in x], rel=1e-9, abs=0)
        assert ax.get_ylim()[0] < min(y)
    assert line(ax, "direct").get_ydata()[0] == result.counts.by_rate[0].estimate.value


def test_the_bound_is_drawn_only_while_it_rises(result):
    series = onset_rates(result.onset, np.geomspace(1e-4, 2.5, 50))
    assert 30 < len(series) < 50
    assert (np.diff(series.y) > 0).all()


def test_the_fit_is_dashed_beyond_its_data(result, ax):
    heavy = replace(result.counts, points=result.counts.by_weight[2:], enumerated=())
    plot(replace(result.fit, counts=heavy), ax, p=[1e-6])
    solid, dashed = (each.get_xdata()[np.isfinite(each.get_ydata())] for each in ax.lines[:2])
    assert dashed.min() == pytest.approx(1e-6)
    assert solid.min() > 0.1
    assert "fit, extrapolated" in legend(ax)


def test_a_point_without_failures_is_an_upper_limit(result, ax):
    plot(replace(result.counts, points=(Point(p=1e-3, shots=1000),)), ax)
    assert ax.lines[0].get_marker() == "v"
    assert ax.lines[0].get_ydata()[0] == pytest.approx(1 - 0.025 ** (1 / 1000))


def test_unconverged_splitting_is_labelled(result, ax):
    plot_spectrum(replace(result.splitting, problems=("stuck",)), ax)
    assert legend(ax) == ["splitting (not converged)"]


def test_counts_at_fixed_weights_are_drawn_as_a_spectrum(result):
    ax = plot(replace(result.counts, points=result.counts.by_weight))
    assert ax.figure is pyplot.gcf()
    assert ax.get_xlabel() == "number of faults w"
    pyplot.close(ax.figure)


def test_labels_are_shown_as_typed(result, ax):
    plot({"_a": result.fit, r"$\bad{$": result.splitting}, ax)
    assert [label.strip() for label in legend(ax)[:2]] == ["_a", r"\$\bad{\$"]
    assert render(ax.figure, "pdf") == render(ax.figure, "pdf")


def test_two_fits_get_two_colours(result, postselected, ax):
    plot([result.fit, postselected.fit], ax)
    assert len({line.get_color() for line in ax.lines}) == 2


def test_a_stored_result_and_its_parts_are_drawn_as_the_fresh_ones(result, tmp_path):
    write_store(tmp_path, [result])
    stored = open_results(tmp_path)["even"]

    def lines(draw, found, **more):
        ax = draw(found, Figure().add_subplot(), **more)
        return repr([(each.get_label()[:3], each.get_xydata().tolist()) for each in ax.lines])

    for draw in plot, plot_spectrum:
        assert lines(draw, stored) == lines(draw, result)
    assert lines(plot_spectrum, stored.splitting) == lines(plot_spectrum, result.splitting)
    ax = plot(stored.fit, Figure().add_subplot(), p=[1e-6])
    assert min(each.get_xdata().min() for each in ax.lines) == pytest.approx(1e-6)
    assert not any(label.startswith(("splitting", "onset")) for label in legend(ax))


def test_other_things_are_refused():
    with pytest.raises(InputError, match="cannot plot a str"):
        plot("results.zarr")
