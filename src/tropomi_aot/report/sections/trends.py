"""The record: anomalies, years and seasons of each area, the trends, and their check by AERONET."""

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from tropomi_aot.level3.quantities import GREEN_NM, GREEN_THICKNESS, OPTICAL_THICKNESS
from tropomi_aot.level3.trends import SIGNIFICANCE
from tropomi_aot.report import paper
from tropomi_aot.report.base_map import Extent, draw_cells
from tropomi_aot.report.charts import Chart, guide, leads, points, time_range
from tropomi_aot.report.contents import (
    TREND_WAVELENGTHS_NM,
    Contents,
    RecordResults,
    TrendMap,
    side_by_side,
)
from tropomi_aot.report.page import (
    ALGORITHM,
    STATION,
    Block,
    Choice,
    Column,
    Download,
    Heading,
    Links,
    OfProtocol,
    Paragraph,
    Picture,
    Plate,
    Section,
    Sheet,
    SortableTable,
)
from tropomi_aot.report.sections.explorer import opening_extent
from tropomi_aot.report.sections.series import MOST_FOR_PAPER, in_order
from tropomi_aot.report.style import INK, at_wavelength, look_of
from tropomi_aot.validation.aeronet.matchups import of_protocol
from tropomi_aot.validation.aeronet.statistics import ALL

_Sheets = Iterator[tuple[tuple[int, ...], Sheet]]
_TITLE, _SIGNED = "Trends", "+z.3f"
_COLOURS = "RdYlBu_r"  # whose middle is unlike the land and the sea without data
_TOO_SHORT = (
    "No trend is given: it needs two years of months that are not thin, and more if there are gaps "
    "or steps of the instrument. An anomaly needs its calendar month in two years."
)
_MONTHS = Column("months", "Months", ".0f")
_TREND_COLUMNS = (
    Column("region", "Area"),
    ALGORITHM,
    Column("mean", "Mean", ".3f"),
    Column("trend_per_decade", "Trend per decade", _SIGNED),
    Column("verdict", "Significant"),
    Column("years_needed", "Years needed", ".0f"),
    _MONTHS,
    Column("covered_share", "Seen", ".1%"),
)
_DRIFT_COLUMNS = (
    STATION,
    ALGORITHM,
    Column("trend_per_decade", "Ours", _SIGNED),
    Column("aeronet_trend_per_decade", "AERONET's", _SIGNED),
    Column("drift_per_decade", "Drift of the bias", _SIGNED),
    _MONTHS,
)


def trends_section(contents: Contents) -> Section:
    """Show as much of the record as its length allows."""
    if not contents.records:
        return Section("trends", _TITLE, [Paragraph("No day was gridded.")])
    monthly = side_by_side(contents.records, lambda own: own.monthly)
    trends = side_by_side(contents.records, lambda own: own.trends).dropna(subset="low")
    areas = in_order(contents, monthly.dropna(subset="anomaly")["region"].unique())
    blocks: list[Block] = [Paragraph(_allowed_for(contents) if len(trends) else _TOO_SHORT)]
    if areas:
        blocks.append(Choice("band", "Wavelength", [f"{nm} nm" for nm in TREND_WAVELENGTHS_NM]))
    if len(trends):
        blocks.append(Plate("trends", "", _trend_sheets(contents, trends), ["band"]))
    if areas:
        caption = "Means of days ± 1 sigma. Open symbols are thin. A month leads to its map."
        plate = Plate("anomalies", caption, _area_sheets(contents, areas), ["place", "band"])
        blocks += [Heading("By area"), Choice("place", "Area", areas), plate]
    return Section("trends", _TITLE, [*blocks, *_drift(contents), Links(contents.files["records"])])


def _allowed_for(contents: Contents) -> str:
    text = "Trends allow for the seasons, autocorrelation and gaps"
    if steps := contents.events("step"):
        text += f", and for a shift at the instrument's step of {' and of '.join(steps)}"
    if contents.events("drift") and not contents.settings.get("stabilise"):
        text += ". The instrument drifts and was not corrected, so they may be false: set stabilise"
    return f"{text}."


def _trend_sheets(contents: Contents, trends: pd.DataFrame) -> _Sheets:
    caption = (
        "Trends, with 95 % intervals. Significance allows for the number of areas. Years needed: "
        "the length of a record in which such a trend would be found nine times of ten."
    )
    verdict = trends["significant"].map({True: "yes", False: "no"})
    trends = trends.rename(columns={end: f"trend_per_decade_{end}" for end in ("low", "high")})
    trends = trends.assign(verdict=verdict + np.where(trends["thin"], " (thin)", ""))
    for number, nm in enumerate(TREND_WAVELENGTHS_NM):
        table = SortableTable(caption, _TREND_COLUMNS, trends[trends["wavelength_nm"] == nm])
        yield (number,), [*_maps(contents, nm), table]


def _maps(contents: Contents, wavelength_nm: int) -> Iterator[Picture | Download]:
    maps = {name: own.read_map(wavelength_nm) for name, own in contents.records.items()}
    sizes = np.abs(np.concatenate([one.trend[np.isfinite(one.trend)] for one in maps.values()]))
    limit, extent = np.percentile(sizes, 98) if sizes.size else 0, opening_extent(contents)
    for name, one in maps.items() if sizes.size else ():
        found, tested = (one.adjusted_p_value < SIGNIFICANCE).sum(), np.isfinite(one.trend).sum()
        title = (
            f"{contents.instrument}, {name}, {contents.start:%Y-%m} to {contents.end:%Y-%m}. "
            f"Dots: significant, {found:,} of {tested:,} cells"
        )
        picture = paper.map_file(
            title,
            f"Trend of {at_wavelength('aot', wavelength_nm)} per decade",
            extent,
            partial(_draw_map, one=one, extent=extent, limit=max(float(limit), 1e-3)),
            simulated=contents.simulated,
        )
        yield Picture(address := f"figures/trend_map_{name}_{wavelength_nm}.svg", title, name)
        yield Download(address, picture)


def _draw_map(panel: Axes, one: TrendMap, extent: Extent, limit: float) -> Any:
    step_deg = 180 / len(one.trend)
    every = max(1, round((extent.east - extent.west) / step_deg / 90))  # so that dots stay apart
    rows, columns = np.nonzero(one.adjusted_p_value[::every, ::every] < SIGNIFICANCE)
    east_deg = ((columns * every + 0.5) * step_deg - 180 - extent.west) % 360 + extent.west
    north_deg = (rows * every + 0.5) * step_deg - 90
    area_pt2 = min(9, 1e4 * (every * step_deg / (extent.east - extent.west)) ** 2)
    panel.scatter(east_deg, north_deg, area_pt2, INK, lw=area_pt2 / 15, ec="white", zorder=2)
    return draw_cells(panel, extent, one.trend, cmap=_COLOURS, clim=(-limit, limit))


def _area_sheets(contents: Contents, areas: list[str]) -> _Sheets:
    years = [f"{year}-01-01" for year in (contents.start.year, contents.end.year + 1)]
    for (place, area), (band, nm) in product(enumerate(areas), enumerate(TREND_WAVELENGTHS_NM)):
        label, period = at_wavelength("aot", nm), time_range(contents.start, contents.end)
        charts = [
            Chart(f"{area}: anomaly of {label}", "", "Anomaly", [], period, shape="wide"),
            Chart(f"{area}: annual means", "", label, [], years),
            Chart(f"{area}: climatology", "Month", label, [], [0.5, 12.5]),
        ]
        for name, record in contents.records.items():
            layer = (GREEN_THICKNESS if nm == GREEN_NM else OPTICAL_THICKNESS).name
            on_map = {"layer": layer, "edges": contents.edges_of(area)}
            _add(charts, name, record.of(area, nm), contents, on_map)
        files = []
        if place < MOST_FOR_PAPER:
            figure = paper.chart_file(charts[:2], simulated=contents.simulated)
            files.append(Download(f"figures/anomalies_{place}_{nm}.svg", figure))
        yield (place, band), [*charts, *files]


def _add(
    charts: list[Chart], name: str, own: RecordResults, contents: Contents, on_map: dict[str, Any]
) -> None:
    """Draw one algorithm's record of one area into the three charts."""
    look: Mapping[str, Any] = look_of(name, contents.algorithms)
    monthly = own.monthly.dropna(subset="anomaly")
    middles = pd.to_datetime(monthly["month"].astype(str)) + pd.Timedelta(days=15)
    years = pd.to_datetime(own.annual["year"].astype(str) + "-07-02")
    for chart, rows, x, y in (
        (charts[0], monthly, middles, "anomaly"),
        (charts[1], own.annual, years, "mean"),
        (charts[2], own.climatology, own.climatology["month"], "mean"),
    ):
        spread = rows["uncertainty"] if y == "mean" else None
        chart.traces.append(points(name, x, rows[y], **look, spread=spread, is_thin=rows["thin"]))
    charts[0].traces[-1] |= leads(name, monthly["month"].astype(str).str[:7], **on_map)
    for trend in own.trends.dropna(subset="low").to_dict("records"):
        slope, steps = trend["trend_per_decade"], pd.to_datetime(contents.events("step"))
        charts[0].note += f"{name}: {slope:+.3f} ± {trend['high'] - slope:.3f} a decade. "
        # Between two steps the line has a level of its own.
        for _, part in monthly.assign(x=middles).groupby(steps.searchsorted(middles)):
            decades = (part["x"] - part["x"].mean()) / pd.Timedelta(days=3652.5)
            line = part["anomaly"].mean() + slope * decades
            charts[0].traces.append(guide(part["x"], line, look["colour"], "dash"))


def _drift(contents: Contents) -> list[Block]:
    caption = (
        "Trends per decade on the days with match-ups, with 95 % intervals. The record is stable "
        "as far as the drift of its bias, for all stations together, is near 0."
    )
    blocks: list[Block] = []
    for number, protocol in enumerate(contents.protocols):
        rows = of_protocol(side_by_side(contents.aeronet, lambda own: own.drift), protocol)
        if len(rows := rows.dropna(subset="drift_per_decade")):
            what = at_wavelength(protocol.quantity, protocol.satellite_wavelength_nm)
            table = SortableTable(
                caption, _DRIFT_COLUMNS, rows.assign(is_link=rows["station"] != ALL)
            )
            blocks.append(OfProtocol(number, [Heading(f"Against AERONET: {what}"), table]))
    return blocks
