"""The time series of the regions."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import timedelta
from typing import Any

import pandas as pd

from tropomi_aot.level3.quantities import ABSORPTION, OPTICAL_THICKNESS
from tropomi_aot.level3.regions import GLOBAL, OWN_REGION
from tropomi_aot.level3.series import SERIES_WAVELENGTH_NM
from tropomi_aot.report import paper
from tropomi_aot.report.charts import Chart, leads, month_middles, points, time_range
from tropomi_aot.report.contents import Contents, is_long
from tropomi_aot.report.page import Block, Choice, Download, Links, Paragraph, Plate, Section, Sheet
from tropomi_aot.report.style import at_wavelength, look_of

SERIES_QUANTITIES = (OPTICAL_THICKNESS.name, ABSORPTION.name)
_TITLE, MOST_FOR_PAPER, _STEPS_APART = "Time series", 2, 60


def series_section(contents: Contents) -> Section:
    """Show daily and monthly means of each region that has any, beginning with the campaign's."""
    if not contents.level3:
        return Section("series", _TITLE, [Paragraph("No day was gridded.")])
    every = (own.series for own in contents.level3.values())
    tables = (series.groupby("region", observed=True)["mean"] for series in every)
    has_data = pd.concat(means.count().rename(str) for means in tables).groupby(level=0).sum() > 0
    regions = in_order(contents, has_data.index[has_data])
    blocks: list[Block] = []
    if regions:
        caption = (
            "Area means of the cells that have data. A point leads to its map. Small symbols are "
            "days. Large ones are the months' means of days, with their uncertainty. Open ones "
            "are thin: too little of the area, or too few days, were seen."
        )
        plate = Plate("series", caption, _sheets(contents, regions), ["area"])
        blocks += [Choice("area", "Area", regions), plate]
    if not has_data.all():
        blocks.append(Paragraph(f"No data in {', '.join(has_data.index[~has_data])}."))
    return Section("series", _TITLE, [*blocks, Links(contents.files["level3"])])


def in_order(contents: Contents, areas: Iterable[object]) -> list[str]:
    """Sort the names of areas so that the campaign's own come first."""
    first = [OWN_REGION, *(station.name for station in contents.region.stations), GLOBAL.name]
    rank = {name: place for place, name in enumerate(first)}
    return sorted(map(str, areas), key=lambda name: rank.get(name, len(first)))


def _sheets(contents: Contents, regions: list[str]) -> Iterator[tuple[tuple[int], Sheet]]:
    for number, region in enumerate(regions):
        rows = {n: own.series[own.series["region"] == region] for n, own in contents.level3.items()}
        charts = [_chart(contents, region, quantity, rows) for quantity in SERIES_QUANTITIES]
        files = []
        if number < MOST_FOR_PAPER:
            figure = paper.chart_file(charts, simulated=contents.simulated)
            files.append(Download(f"figures/series_{number}.svg", figure))
        yield (number,), [*charts, *files]


def _chart(
    contents: Contents, region: str, quantity: str, rows: Mapping[str, pd.DataFrame]
) -> Chart:
    traces, place_on_map = [], {"layer": quantity, "edges": contents.edges_of(region)}
    step = pd.Timedelta(contents.end - contents.start + timedelta(days=1)) / _STEPS_APART
    for place, (name, series) in enumerate(rows.items()):
        series = series[series["quantity"] == quantity].dropna(subset="mean")
        look = look_of(name, contents.algorithms)
        daily, monthly = (series[series["span"] == span] for span in ("daily", "monthly"))
        days, group = daily["start"].astype(str), {"legendgroup": name}
        noons = pd.to_datetime(days) + pd.Timedelta(hours=12)
        faint: dict[str, Any] = {
            "mode": "markers" if is_long(contents.start, contents.end) else "lines+markers",
            "opacity": 0.6,
            "showlegend": False,
            "is_thin": daily["thin"],
            **leads(name, days, **place_on_map),
        }
        trace = points(f"{name}, daily", noons, daily["mean"], **look, size=6, **faint, **group)
        traces.append(trace)
        middles = month_middles(monthly["start"].astype(str), contents.start, contents.end)
        if not is_long(contents.start, contents.end):  # so that the algorithms' bars stand apart
            middles += (place + 1) * step
        marks = {"spread": monthly["mean_of_days_uncertainty"], "is_thin": monthly["thin"]}
        joined: dict[str, Any] = {"mode": "lines+markers", "size": 10, **marks, **group}
        joined |= leads(name, monthly["start"].astype(str).str[:7], **place_on_map)
        traces.append(points(name, middles, monthly["mean_of_days"], **look, **joined))
    label = at_wavelength(quantity, SERIES_WAVELENGTH_NM)
    period = time_range(contents.start, contents.end)
    y_axis = at_wavelength(quantity, None)
    return Chart(f"{region}: {label}", "", y_axis, traces, period, shape="wide")
