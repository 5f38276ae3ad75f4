"""Charts as plain data, in the schema of Plotly. The page draws them, and so does `paper.py`."""

import html
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tropomi_aot.core.arrays import Floats
from tropomi_aot.report.style import ENVELOPE, FAINT_INK, INK, TYPE_COLOURS, in_words
from tropomi_aot.validation.agreement import Tolerance, allowed_difference

Trace = dict[str, Any]

MOST_POINTS, OPEN = 2000, "-open"
_MOST_ERROR_BARS, _FEW_POINTS, _DENSITY_BINS = 100, 400, 60
_SCORE_FORMATS = {
    "n": "N = {:,.0f}",
    "r": "R = {:.2f}",
    "rmse": "RMSE = {:.3f}",
    "bias": "bias = {:+z.3f}",
    "share_within_tolerance": "{:.0%} in grey",
}


@dataclass
class Chart:
    """One panel. Only its title, its note and its traces' names may hold a user's text."""

    title: str
    x: str
    y: str
    """The axes' labels."""
    traces: list[Trace] = field(default_factory=list)
    x_range: list[Any] | None = None
    y_range: list[float] | None = None
    note: str = ""
    algorithm: str = ""
    """It is shown only while this one is chosen. A trace's `meta` does the same for the trace."""
    shape: str = "plain"
    """Or 'square', or 'wide'."""


def listed(values: ArrayLike) -> list[Any]:
    """Return numbers of five digits with None for the missing, times as text, and text as it is."""
    array = np.asarray(values)
    if array.dtype.kind == "M":
        return list(np.datetime_as_string(array, "m").tolist())
    if array.dtype.kind != "f":
        return list(array.tolist())
    return [float(f"{value:.5g}") if value == value else None for value in array.tolist()]


def points(
    name: str,
    x: ArrayLike,
    y: ArrayLike,
    colour: str,
    symbol: str = "circle",
    *,
    size: float = 7,
    spread: ArrayLike | None = None,
    is_thin: ArrayLike | None = None,
    **more: Any,
) -> Trace:
    """Return markers, open if thin, with error bars if few. `more` are further keys of Plotly's."""
    label = html.escape(name, quote=False)
    trace = {"name": label, "x": listed(x), "y": listed(y), "mode": "markers"}
    is_crowded = len(trace["x"]) > _FEW_POINTS
    marker = {"color": colour, "symbol": symbol, "size": size * (0.6 if is_crowded else 1)}
    if is_thin is not None:
        marker["symbol"] = np.where(is_thin, symbol + OPEN, symbol).tolist()
    if spread is not None and len(trace["x"]) <= _MOST_ERROR_BARS:
        bars = listed(np.nan_to_num(np.asarray(spread, float)))
        more["error_y"] = {"array": bars, "color": colour, "thickness": 1, "width": 0}
    return trace | {"marker": marker, "line": {"color": colour, "width": 1.6}} | more


def guide(x: ArrayLike, y: ArrayLike, colour: str = FAINT_INK, dash: str = "solid") -> Trace:
    """Return a reference line, without a legend entry."""
    line = {"color": colour, "width": 1, "dash": dash}
    aside = {"showlegend": False, "hoverinfo": "skip"}
    return {"x": listed(x), "y": listed(y), "mode": "lines", "line": line, **aside}


def bars(name: str, x: ArrayLike, y: ArrayLike, colour: str, **more: Any) -> Trace:
    """Return bars."""
    marker = {"color": colour}
    return {"type": "bar", "name": name, "x": listed(x), "y": listed(y), "marker": marker} | more


def time_range(start: date, end: date) -> list[str]:
    """Span the days from `start` to `end`, inclusive."""
    return [str(start), str(end + timedelta(days=1))]


def month_middles(months: "pd.Series[Any]", start: date, end: date) -> "pd.Series[Any]":
    """Return the middle of the part of each month that lies within a period."""
    first = pd.to_datetime(months)
    after, last = first + pd.offsets.MonthBegin(), pd.Timestamp(end + timedelta(days=1))
    begin = pd.Timestamp(start)
    first, after = first.mask(first < begin, begin), after.mask(after > last, last)
    return first + (after - first) / 2


def thinned(rows: pd.DataFrame, most: int = MOST_POINTS) -> pd.DataFrame:
    """Return all rows, or of very many a random choice that is always the same."""
    return rows if len(rows) <= most else rows.sample(most, random_state=0).sort_index()


def leads(algorithm: str, *columns: Iterable[object], **more: object) -> dict[str, Any]:
    """Link a trace's points to an algorithm's map: by their days or months, and any stations.

    `more` may be the map's `layer`, and the `edges` of an area.
    """
    places = [list(map(str, point)) for point in zip(*columns, strict=True)]
    return {"customdata": places, "lead": {"algorithm": algorithm, **more}}


def agreement(
    chart: Chart, pairs: pd.DataFrame, tolerance: Tolerance | None, scores: Mapping[Any, Any]
) -> Chart:
    """Draw `y` against `x` on equal axes, with the envelope, the fitted line and the scores.

    The pairs are coloured by their `aerosol_type`, or without that column drawn as a density. With
    the columns `algorithm`, `day` and `station`, they lead to the map.
    """
    if pairs.empty:
        chart.note = "Nothing matched."
        return chart
    limits = _limits(pairs[["x", "y"]].to_numpy(), is_albedo="SSA" in chart.y)
    if tolerance:
        x = np.linspace(limits[0], limits[1], 60)
        allowed = allowed_difference(tolerance, x)
        band = guide([*x, *x[::-1]], [*(x - allowed), *(x + allowed)[::-1]], ENVELOPE)
        chart.traces.append(band | {"fill": "toself", "fillcolor": ENVELOPE})
    chart.traces.append(guide(limits, limits))
    has_types = "aerosol_type" in pairs
    chart.traces += _by_type(thinned(pairs)) if has_types else [_density(pairs, limits)]
    known = {name: value for name, value in scores.items() if pd.notna(value)}
    notes = [text.format(known[name]) for name, text in _SCORE_FORMATS.items() if name in known]
    if "slope" in known:
        fitted = known["slope"] * np.array(limits) + known["offset"]
        chart.traces.append(guide(limits, fitted, INK, "dash"))
        notes.append(f"y = {known['slope']:.2f} x {known['offset']:+.2f}")
    chart.x_range = chart.y_range = limits
    chart.note, chart.shape = ", ".join(notes), "square"
    return chart


def _limits(values: Floats, *, is_albedo: bool) -> list[float]:
    # Among many values, a few wild ones must not squeeze the rest into a corner.
    low, high = np.percentile(values, (0.05, 99.95) if values.size > MOST_POINTS else (0, 100))
    if is_albedo:
        return [min(float(low) - 0.02, 0.85), 1.005]
    return [min(1.08 * float(low), 0), max(1.08 * float(high), 0.01)]


def _by_type(pairs: pd.DataFrame) -> list[Trace]:
    colours = {kind.label: colour for kind, colour in TYPE_COLOURS.items()}
    traces = []
    for kind, own in pairs.groupby("aerosol_type", observed=True):
        spread = own.get("spread") if len(pairs) <= _MOST_ERROR_BARS else None
        colour = colours.get(str(kind), FAINT_INK)
        lead = leads(own["algorithm"].iloc[0], own["day"], own["station"]) if "day" in own else {}
        trace = points(in_words(str(kind)), own["x"], own["y"], colour, spread=spread, **lead)
        is_few = len(pairs) <= _FEW_POINTS
        rim = {"color": INK, "width": 0.5 * is_few}
        trace["marker"] |= {"size": 7 if is_few else 4, "line": rim}
        traces.append(trace)
    return traces


def _density(pairs: pd.DataFrame, limits: list[float]) -> Trace:
    counts, edges, _ = np.histogram2d(pairs["y"], pairs["x"], _DENSITY_BINS, [limits, limits])
    middles = listed((edges[1:] + edges[:-1]) / 2)
    logarithm = np.log10(np.where(counts, counts, np.nan))
    cells = {"x": middles, "y": middles, "z": list(map(listed, logarithm))}
    ticks = np.outer(10 ** np.arange(7), [1, 3]).ravel()
    bar = {"title": {"text": "Pairs"}, "thickness": 9, "outlinewidth": 0, "xpad": 4}
    bar |= {"tickvals": listed(np.log10(ticks)), "ticktext": listed(ticks)}
    style = {"colorscale": "Viridis", "zmin": 0, "colorbar": bar, "hoverongaps": False, "zorder": 1}
    return {"type": "heatmap", "name": "log10 of the count", **cells, **style}
