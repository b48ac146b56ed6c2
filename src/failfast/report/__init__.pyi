from ._figures import save_sensitivity
from ._marks import LineStyle, draw_bound, draw_curve, draw_points
from ._names import (
    PAGE,
    STUDY_TABLES,
    failure,
    figure_files,
    figure_names,
    report_files,
    table_files,
)
from ._outputs import Report, check_report, write_all
from ._page import notebook_html
from ._plot import plot, plot_spectrum
from ._sinter import write_sinter_csv
from ._style import (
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
from ._summaries import minweight_cells
from ._table import series_table, write_csv, write_latex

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
    "VERMILION",
    "LegendPlace",
    "LineStyle",
    "Report",
    "add_legend",
    "check_report",
    "draw_bound",
    "draw_curve",
    "draw_points",
    "failure",
    "figure_files",
    "figure_names",
    "frame",
    "minweight_cells",
    "new_figure",
    "notebook_html",
    "plot",
    "plot_spectrum",
    "report_files",
    "save_figure",
    "save_sensitivity",
    "series_table",
    "style_axes",
    "table_files",
    "write_all",
    "write_csv",
    "write_latex",
    "write_sinter_csv",
]
