"""Where the errors come from: the residual against AERONET, by the conditions of each match-up."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tropomi_aot.core.arrays import Floats
from tropomi_aot.report import paper
from tropomi_aot.report.charts import Chart, Trace, guide, leads, listed, points, thinned
from tropomi_aot.report.contents import Contents, side_by_side
from tropomi_aot.report.page import (
    ALGORITHM,
    Column,
    Download,
    Paragraph,
    Plate,
    Section,
    Sheet,
    SortableTable,
)
from tropomi_aot.report.sections.aeronet import file_label
from tropomi_aot.report.shared_matchups import Shared
from tropomi_aot.report.style import at_wavelength, in_words, look_of
from tropomi_aot.validation.aeronet.matchups import of_protocol
from tropomi_aot.validation.aeronet.settings import Protocol
from tropomi_aot.validation.aeronet.statistics import ALL

_TITLE, _STATED = "Errors", "satellite_precision"
# The axis of each condition, and what a trend along it suggests.
_CONDITIONS = {
    "viewing_zenith_deg": (
        "Viewing zenith angle (°)",
        "the phase function, or the surface's shape",
    ),
    "ground_pixel": ("Detector row", "the calibration across the swath"),
    "glint_angle_deg": ("Glint angle (°)", "the waves or the wind at sea"),
    "surface_albedo": ("Surface albedo at 388 nm", "the albedo that was assumed"),
    "cloud_fraction": ("Cloud fraction nearby", "cloud that was missed"),
    "aeronet_value": ("AERONET", "the aerosol model, or its height"),
}
_MOST_BINS, _LEAST_IN_BIN, _MOST_DOTS = 10, 8, 800
_ONE_SIGMA, _SHARE, _FAR_OFF = (0.1587, 0.8413), "share_within_1_sigma", 1.5
_DUE_SHARE = _ONE_SIGMA[1] - _ONE_SIGMA[0]
_UNCERTAINTY_COLUMNS = (
    Column("aerosol_type", "Type"),
    ALGORITHM,
    Column(_SHARE, "Within 1 sigma", ".0%"),
    Column("share_within_2_sigma", "Within 2 sigma", ".0%"),
    Column("n", "N", ",.0f"),
    Column("overpasses", "Overpasses", ",.0f"),
)


def errors_section(contents: Contents, shared: Sequence[Shared]) -> Section:
    """Show a sheet for each protocol, from its `shared` match-ups."""
    if not contents.protocols:
        return Section("errors", _TITLE, [Paragraph("This needs match-ups with AERONET.")])
    caption = (
        "Satellite minus AERONET, on the match-ups that the algorithms share. Lines: the median in "
        "bins of equal counts, with bars from the 16th to the 84th percentile. Dots: single "
        "match-ups of the chosen algorithm, which lead to their day on the map. The conditions "
        "go together, so a trend is a hint and no proof."
    )
    sheets = (((n,), _sheet(contents, one, n)) for n, one in enumerate(shared))
    return Section("errors", _TITLE, [Plate("errors", caption, sheets, ["protocol"])])


def binned(x: Floats, residual: Floats, edges: Floats) -> pd.DataFrame:
    """Return each filled bin's `x`, `n`, `median`, `low` and `high`, and the size of its errors.

    `error` is the 68th percentile of their magnitude, which an honest uncertainty equals.
    """
    rows = pd.DataFrame({"x": x, "residual": residual, "size": np.abs(residual)}).dropna()
    bins = rows.groupby(np.searchsorted(edges[1:-1], rows["x"], side="right"))
    return pd.DataFrame(
        {
            "x": bins["x"].median(),
            "n": bins.size(),
            "median": bins["residual"].median(),
            "low": bins["residual"].quantile(_ONE_SIGMA[0]),
            "high": bins["residual"].quantile(_ONE_SIGMA[1]),
            "error": bins["size"].quantile(_DUE_SHARE),
        }
    )


def _sheet(contents: Contents, matchups: Shared, number: int) -> Sheet:
    protocol = contents.protocols[number]
    shared = {
        name: rows.assign(residual=rows["satellite_value"] - rows["aeronet_value"])
        for name, rows in matchups.items()
    }
    if not (count := len(next(iter(shared.values())))):
        return [Paragraph("The algorithms share no match-up of this protocol.")]
    bins = {name: dict(_bins_of(shared, name)) for name in (*_CONDITIONS, _STATED)}
    charts = [
        _residuals(name, shared, bins[name], protocol, contents.algorithms) for name in _CONDITIONS
    ]
    charts.append(_uncertainty(bins[_STATED], contents.algorithms))
    table = pd.concat(
        rows.assign(condition=condition, algorithm=algorithm, simulated=contents.simulated)
        for condition, by_algorithm in bins.items()
        for algorithm, rows in by_algorithm.items()
    )
    label = f"errors_{file_label(protocol, number)}"
    files = [Download(f"tables/{label}.csv", table)]
    if number == 0 or protocol.quantity == "aot":
        bare = [replace(chart, title="", note="") for chart in charts]  # the axes say it all
        figure = paper.chart_file(bare, simulated=contents.simulated)
        files.append(Download(f"figures/{label}.svg", figure))
    counted = Paragraph(f"{count:,} match-ups of {', '.join(shared)}.")
    return [*charts, counted, *_judged(contents, protocol, bins[_STATED]), *files]


def uncertainty_verdict(low: float, high: float, bins: pd.DataFrame) -> str:
    """Judge a stated uncertainty by the interval of the share within it, and by its `binned`."""
    if np.isnan(low):
        return "cannot be judged on so few overpasses"
    ratios = bins["error"] / bins["x"]
    extremes = {"small": ratios.max(), "large": 1 / max(ratios.min(), 1e-3)}
    far = [f"up to {n:.1f} times too {way}" for way, n in extremes.items() if n > _FAR_OFF]
    places = f" in places {' and '.join(far)}" if far else ""
    if low <= _DUE_SHARE <= high:
        return f"is right on average, but{places}" if far else "matches the errors"
    way = "large" if low > _DUE_SHARE else "small"
    return f"is too {way} on average" + f";{places}" * bool(far)


def _judged(contents: Contents, protocol: Protocol, bins: Mapping[str, pd.DataFrame]) -> Sheet:
    rows = of_protocol(side_by_side(contents.aeronet, lambda own: own.statistics), protocol)
    rows = rows[rows["scope"] == ALL].dropna(subset=_SHARE)
    overall = rows[rows["aerosol_type"] == ALL][["algorithm", f"{_SHARE}_low", f"{_SHARE}_high"]]
    verdicts = [
        Paragraph(f"The stated uncertainty of {name} {uncertainty_verdict(low, high, bins[name])}.")
        for name, low, high in overall.to_numpy()
    ]
    caption = (
        "Errors within the stated uncertainty, of all match-ups. It is right on average if the "
        "interval of the share within 1 sigma holds 68%. AERONET's own error, and the mismatch in "
        "space, count as errors too."
    )
    rows = rows.assign(aerosol_type=rows["aerosol_type"].map(in_words))
    rows = rows.sort_values("aerosol_type", kind="stable")
    return [*verdicts, SortableTable(caption, _UNCERTAINTY_COLUMNS, rows)] if len(rows) else []


def _bins_of(shared: Shared, condition: str) -> Iterator[tuple[str, pd.DataFrame]]:
    for name, rows in shared.items():
        x = rows[condition].to_numpy()
        known = x[np.isfinite(x)]
        count = int(np.clip(known.size // _LEAST_IN_BIN, 1, _MOST_BINS))
        edges = np.quantile(known, np.linspace(0, 1, count + 1)) if known.size else np.zeros(2)
        yield name, binned(x, rows["residual"].to_numpy(), edges)


def _residuals(
    condition: str,
    shared: Shared,
    bins: Mapping[str, pd.DataFrame],
    protocol: Protocol,
    algorithms: Sequence[str],
) -> Chart:
    axis, suspect = _CONDITIONS[condition]
    if condition == "aeronet_value":
        axis += f" {at_wavelength(protocol.quantity, protocol.aeronet_wavelength_nm)}"
    dots: list[Trace] = []
    lines: list[Trace] = []
    for name, rows in shared.items():
        look, some, own = look_of(name, algorithms), thinned(rows, _MOST_DOTS), bins[name]
        faint = leads(name, some["day"], some["station"])
        faint |= {"meta": name, "opacity": 0.35, "showlegend": False}
        dots.append(points(name, some[condition], some["residual"], **look, size=5, **faint))
        above, below = listed(own["high"] - own["median"]), listed(own["median"] - own["low"])
        ends = {"array": above, "arrayminus": below}
        bars = {"symmetric": False, "color": look["colour"], "thickness": 1, "width": 0, **ends}
        line = points(name, own["x"], own["median"], **look, mode="lines+markers", error_y=bars)
        lines.append(line)
    x = pd.concat(rows[condition] for rows in shared.values()).dropna()
    zero = [guide([x.min(), x.max()], [0.0, 0.0])] if len(x) else []
    note = f"A trend points to {suspect}." if len(x) else "The products do not tell this."
    y_axis = f"{protocol.quantity.upper()} minus AERONET"
    return Chart(axis.partition(" (")[0], axis, y_axis, [*zero, *dots, *lines], note=note)


def _uncertainty(bins: Mapping[str, pd.DataFrame], algorithms: Sequence[str]) -> Chart:
    axes = "Stated uncertainty", "68th percentile of the error"
    chart = Chart("Stated and real uncertainty", *axes)
    if not (filled := {name: rows for name, rows in bins.items() if len(rows)}):
        chart.note = "No algorithm states one."
        return chart
    top = 1.08 * max(float(rows[["x", "error"]].to_numpy().max()) for rows in filled.values())
    chart.traces = [guide([0, top], [0, top])] + [
        points(name, rows["x"], rows["error"], **look_of(name, algorithms), mode="lines+markers")
        for name, rows in filled.items()
    ]
    chart.note = "Above the line, it is stated too small."
    return chart
