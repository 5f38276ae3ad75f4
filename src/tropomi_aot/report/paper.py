"""Figures as wide as a journal's column, whose lettering is 7 points or more at that width."""

import html
import io
import textwrap
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tropomi_aot.core.arrays import Booleans
from tropomi_aot.report.base_map import Extent, draw_graticule, draw_land, mark_thin
from tropomi_aot.report.charts import OPEN, Chart, Trace
from tropomi_aot.report.style import ALERT

DEFAULTS: Any = {key: rcParamsDefault[key] for key in rcParamsDefault if key != "backend"}
"""Those of matplotlib, since it reads any matplotlibrc in the current folder."""
COLUMN_INCH = 8.3 / 2.54  # as in Atmospheric Measurement Techniques
_LEFT_INCH, _RIGHT_INCH, _LINE_INCH, _CHARACTERS = 0.55, 0.12, 0.125, 52
_BELOW_INCH = 0.7
_HEIGHTS = {"square": 1.0, "plain": 0.62, "wide": 0.5}
_MARKERS = {"square": "s", "diamond": "D", "triangle-up": "^", "triangle-down": "v", "x": "X"}
_SETTINGS: Any = {
    **DEFAULTS,
    "font.size": 7,
    "axes.labelsize": 8,
    "axes.linewidth": 0.6,
    "text.parse_math": False,  # a user's text is never taken for mathematics
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "",
}


def chart_file(charts: Sequence[Chart], *, simulated: bool) -> bytes:
    """Return some charts as one SVG figure, in one column or with more than two in two."""
    columns = 1 + (len(charts) > 2)
    rows = [charts[start : start + columns] for start in range(0, len(charts), columns)]
    width = COLUMN_INCH - _LEFT_INCH - _RIGHT_INCH
    above = [_LINE_INCH * (0.8 + max(len(_heading(chart)) for chart in row)) for row in rows]
    heights = [width * max(_HEIGHTS[chart.shape] for chart in row) for row in rows]
    with rc_context(_SETTINGS):
        figure = Figure(
            (columns * COLUMN_INCH, top := sum(above) + sum(heights) + _BELOW_INCH * len(rows))
        )
        for row, room, height in zip(rows, above, heights, strict=True):
            top -= room + height
            for column, chart in enumerate(row):
                _draw(_panel(figure, column * COLUMN_INCH + _LEFT_INCH, top, width, height), chart)
            top -= _BELOW_INCH
        return _saved(figure, "svg", simulated=simulated)


def map_file(
    title: str,
    label: str,
    extent: Extent,
    draw: Callable[[Axes], ScalarMappable | None],
    *,
    simulated: bool,
    kind: str = "svg",
    columns: int = 1,
    is_thin: Booleans | None = None,
) -> bytes:
    """Return a map. `draw` adds the data, and returns what a colour bar is to explain."""
    width = columns * COLUMN_INCH - _LEFT_INCH - 2 * _RIGHT_INCH
    height, lines = width * extent.height_to_width, textwrap.wrap(title, columns * _CHARACTERS - 6)
    with rc_context(_SETTINGS):
        figure = Figure((columns * COLUMN_INCH, height + 0.95 + _LINE_INCH * len(lines)))
        panel = _panel(figure, _LEFT_INCH, 0.82, width, height)
        draw_land(panel, extent, 400 * columns)
        draw_graticule(panel, extent, 5 * columns)
        if (image := draw(panel)) is not None:
            bar = _panel(figure, _LEFT_INCH + 0.1 * width, 0.46, 0.8 * width, 0.09)
            ends, beyond = clipping(image)
            figure.text(0.995, 0.003, "; ".join(beyond), ha="right", va="bottom")
            figure.colorbar(image, bar, orientation="horizontal", label=label, extend=ends)
        if is_thin is not None:
            mark_thin(panel, extent, is_thin)
        panel.set(xlim=extent[:2], ylim=extent[2:])
        panel.tick_params(labelsize=7, pad=3)
        panel.set_title("\n".join(lines), loc="left", size=7.5, y=1, pad=4)
        return _saved(figure, kind, simulated=simulated)


def clipping(image: Any) -> tuple[Any, list[str]]:
    """Return which ends of a colour bar need an arrow, and words on the values beyond them."""
    values = np.ma.compressed(np.ma.masked_invalid(image.get_array()))
    low, high = image.get_clim()
    least, most = values.min(initial=low), values.max(initial=high)
    below, above = f"minimum {least:.3g}", f"maximum {most:.3g}"
    if least < low:
        return ("both", [below, above]) if most > high else ("min", [below])
    return ("max", [above]) if most > high else ("neither", [])


def _panel(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """Place axes in inches, which is several times faster than matplotlib's layout engines."""
    across, up = figure.get_size_inches()
    return figure.add_axes((left / across, bottom / up, width / across, height / up))


def _heading(chart: Chart) -> list[str]:
    texts = chart.title, chart.note
    return [line for text in texts for line in textwrap.wrap(text, _CHARACTERS - 4)]


def _draw(panel: Axes, chart: Chart) -> None:
    is_time = isinstance((chart.x_range or [0])[0], str)
    for trace in chart.traces:
        if "meta" not in trace:  # those are for the page, which shows one algorithm's at a time
            _draw_trace(panel, trace, np.array(trace["x"], "M8[m]" if is_time else float))
    panel.set(xlabel=chart.x, ylabel=chart.y)
    panel.set_title("\n".join(_heading(chart)), loc="left", size=7, y=1, pad=4)
    panel.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    if is_time:
        panel.xaxis.set_major_locator(locator := AutoDateLocator(minticks=2, maxticks=6))
        panel.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    else:
        panel.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    if chart.x_range:
        panel.set_xlim(*np.array(chart.x_range, "M8[m]" if is_time else float))
    if chart.y_range:
        panel.set_ylim(*chart.y_range)
    if labels := panel.get_legend_handles_labels()[1]:
        under = (0.45, -0.42 * panel.figure.dpi / panel.bbox.height)
        spacing: Any = {"columnspacing": 0.7, "handletextpad": 0.2, "handlelength": 1}
        panel.legend(
            loc="upper center",
            bbox_to_anchor=under,
            ncols=min(len(labels), 4),
            frameon=False,
            borderpad=0,
            borderaxespad=0,
            labelspacing=0.1,
            **spacing,
        )


def _draw_trace(panel: Axes, trace: Trace, x: Any) -> None:
    y, line = np.array(trace["y"], float), trace["line"]
    if "fill" in trace:
        panel.fill(x, y, color=trace["fillcolor"], linewidth=0, zorder=0)
    elif trace["mode"] == "lines":
        panel.plot(x, y, "--" if line["dash"] == "dash" else "-", color=line["color"], lw=0.7)
    else:
        marker, bars = trace["marker"], trace.get("error_y", {})
        errors = [bars.get("arrayminus", bars["array"]), bars["array"]] if bars and len(x) else None
        symbols = np.atleast_1d(marker["symbol"])
        shape = _MARKERS.get(symbols[0].removesuffix(OPEN), "o") if symbols.size else "o"
        is_open, size = np.strings.endswith(symbols.astype(str), OPEN), 0.45 * marker["size"]
        if is_open.any():
            panel.plot(
                x[is_open], y[is_open], shape, color="white", ms=0.65 * size, mew=0, zorder=3
            )
        panel.errorbar(
            x,
            y,
            errors,
            fmt=shape + "-" * ("lines" in trace["mode"]),
            color=marker["color"],
            markersize=size,
            markeredgewidth=0,
            linewidth=0.8,
            elinewidth=0.5,
            label=html.unescape(trace["name"]) if trace.get("showlegend", True) else None,
        )


def _saved(figure: Figure, kind: str, *, simulated: bool) -> bytes:
    if simulated:  # in the picture itself, which may be copied anywhere
        figure.text(0.005, 0.003, "SIMULATED", va="bottom", color=ALERT, weight="bold")
    undated: Any = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    with warnings.catch_warnings():
        # A region may be named in a script that the font lacks; the tables have the full name.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure.savefig(picture := io.BytesIO(), format=kind, dpi=300, metadata=undated)
    return picture.getvalue()
