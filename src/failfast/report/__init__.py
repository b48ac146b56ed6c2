"""Figures, tables and the HTML report."""

from typing import TYPE_CHECKING

from failfast._lazy import lazy_exports

if TYPE_CHECKING:
    from failfast.report._figures import save_sensitivity
    from failfast.report._marks import LineStyle, draw_bound, draw_curve, draw_points
    from failfast.report._names import (
        PAGE,
        STUDY_TABLES,
        TABLES,
        figure_files,
        figure_names,
        table_files,
    )
    from failfast.report._outputs import Report, check_report, write_all
    from failfast.report._page import notebook_html
    from failfast.report._plot import plot, plot_spectrum
    from failfast.report._series import (
        Series,
        direct_rates,
        fitted_rates,
        fitted_spectrum,
        onset_rates,
        onset_spectrum,
        sampled_spectrum,
        series_table,
        split_rates,
    )
    from failfast.report._sinter import write_sinter_csv
    from failfast.report._style import (
        BLACK,
        BLUE,
        COLORS,
        GREEN,
        GREY,
        MARKERS,
        ORANGE,
        PURPLE,
        VERMILION,
        LegendPlace,
        add_legend,
        frame,
        new_figure,
        save_figure,
        style_axes,
    )
    from failfast.report._summaries import minweight_cells
    from failfast.report._table import rows_of, stacked, table_of, write_csv, write_latex
    from failfast.report._tables import result_table, result_tables
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "BLACK",
    "BLUE",
    "COLORS",
    "GREEN",
    "GREY",
    "MARKERS",
    "ORANGE",
    "PAGE",
    "PURPLE",
    "STUDY_TABLES",
    "TABLES",
    "VERMILION",
    "LegendPlace",
    "LineStyle",
    "Report",
    "Series",
    "add_legend",
    "check_report",
    "direct_rates",
    "draw_bound",
    "draw_curve",
    "draw_points",
    "figure_files",
    "figure_names",
    "fitted_rates",
    "fitted_spectrum",
    "frame",
    "minweight_cells",
    "new_figure",
    "notebook_html",
    "onset_rates",
    "onset_spectrum",
    "plot",
    "plot_spectrum",
    "result_table",
    "result_tables",
    "rows_of",
    "sampled_spectrum",
    "save_figure",
    "save_sensitivity",
    "series_table",
    "split_rates",
    "stacked",
    "style_axes",
    "table_files",
    "table_of",
    "write_all",
    "write_csv",
    "write_latex",
    "write_sinter_csv",
]
