"""One station at a time: its series, its scatter plot, its types and its tables."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from tropomi_aot.report import paper
from tropomi_aot.report.charts import Chart, bars, leads, points, time_range
from tropomi_aot.report.contents import Contents, side_by_side
from tropomi_aot.report.page import (
    ALGORITHM,
    Column,
    Download,
    Paragraph,
    Plate,
    Sheet,
    SortableTable,
)
from tropomi_aot.report.sections.aeronet import scatter, score_columns, station_table
from tropomi_aot.report.style import GROUND, TYPE_COLOURS, at_wavelength, in_words, look_of
from tropomi_aot.validation.aeronet.matchups import TYPE_COUNT_COLUMNS, of_protocol
from tropomi_aot.validation.aeronet.settings import Protocol

_WORST_SHOWN = 5
_WORST_COLUMNS = (
    Column("day", "Overpass", leads=("day", "station", "algorithm")),
    ALGORITHM,
    Column("orbit", "Orbit", "d"),
    Column("aeronet_value", "AERONET", ".3f"),
    Column("satellite_value", "Satellite", ".3f"),
    Column("difference", "Difference", "+z.3f"),
    Column("pixels", "Pixels", ",d"),
)


def matched_stations(contents: Contents) -> pd.DataFrame:
    """Return the `station`, `latitude` and `longitude` of each that has match-ups, by name."""
    columns = ["station", "latitude", "longitude"]
    tables = [own.matchups[columns].drop_duplicates("station") for own in contents.aeronet.values()]
    rows = pd.concat(tables) if tables else pd.DataFrame(columns=columns)
    rows = rows.astype({"station": str, "latitude": float, "longitude": float})
    return rows.drop_duplicates("station").sort_values("station", key=lambda s: s.str.casefold())


def station_plate(contents: Contents, stations: pd.DataFrame) -> Plate:
    """Return a sheet for each station and protocol."""
    caption = "A point, or a date in the table, leads to its day on the map."
    sheets = _sheets(contents, stations["station"].tolist())
    return Plate("stations", caption, sheets, ["station", "protocol"])


def _sheets(contents: Contents, names: list[str]) -> Iterator[tuple[tuple[int, int], Sheet]]:
    for_paper = _chosen_for_paper(contents)
    for number, protocol in enumerate(contents.protocols):
        matchups = {
            name: _ByStation(of_protocol(own.matchups, protocol))
            for name, own in contents.aeronet.items()
        }
        every = side_by_side(contents.aeronet, lambda own: own.statistics)
        statistics = _ByStation(of_protocol(every[every["scope"] == "station"], protocol))
        ground = _ByStation(contents.ground[protocol.quantity, protocol.aeronet_wavelength_nm])
        for place, station in enumerate(names):
            own = {name: rows[station] for name, rows in matchups.items()}
            if all(rows.empty for rows in own.values()):
                yield (place, number), [Paragraph("This protocol gave no match-up here.")]
                continue
            sheet = list(_sheet(contents, protocol, own, statistics[station], ground[station]))
            if station in for_paper:
                for_paper.remove(station)
                charts = [one for one in sheet if isinstance(one, Chart) and one.shape != "plain"]
                figure = paper.chart_file(charts, simulated=contents.simulated)
                label = re.sub("[^A-Za-z0-9_-]", "_", station)[:60]
                sheet.append(Download(f"figures/station_{place}_{label}.svg", figure))
            yield (place, number), sheet


class _ByStation:
    """The rows of a table, found without a pass over all for each station."""

    def __init__(self, table: pd.DataFrame) -> None:
        self._table, self._rows = table, table.groupby("station", observed=True).indices

    def __getitem__(self, station: str) -> pd.DataFrame:
        return self._table.iloc[self._rows.get(station, [])]


def _chosen_for_paper(contents: Contents) -> set[str]:
    """Take the stations of the published lists first, and then the best matched."""
    counts = pd.concat(own.matchups["station"].value_counts() for own in contents.aeronet.values())
    published = set(contents.published_stations["station"].str.casefold())
    by_count = dict.fromkeys(map(str, counts.sort_values(ascending=False, kind="stable").index))
    ranked = sorted(by_count, key=lambda name: name.casefold() not in published)
    return set(ranked[: contents.most_station_figures])


def _sheet(
    contents: Contents,
    protocol: Protocol,
    matchups: Mapping[str, pd.DataFrame],
    statistics: pd.DataFrame,
    ground: pd.DataFrame,
) -> Iterator[Any]:
    settings, station = contents.validation_settings, statistics["station"].iloc[0]
    assert settings is not None
    overpasses = {name: rows.drop_duplicates("orbit") for name, rows in matchups.items()}
    yield _series(contents, protocol, station, overpasses, ground)
    for name, rows in matchups.items():
        scores = statistics[statistics["algorithm"] == name]
        chart = scatter(f"{station}, {name}", name, rows, scores, protocol, settings)
        yield replace(chart, algorithm=name)
        if len(rows):
            yield _types(name, overpasses[name])
    published = contents.published_for(protocol)
    table = station_table("Scores.", statistics, published, score_columns(protocol))
    yield replace(table, columns=table.columns[1:])  # without the station's name
    for name, rows in matchups.items():
        rows = rows.assign(difference=rows["satellite_value"] - rows["aeronet_value"])
        worst = rows.sort_values("difference", key=abs, ascending=False).drop_duplicates("orbit")
        worst = worst.head(_WORST_SHOWN).assign(algorithm=name)
        yield SortableTable(f"The largest differences of {name}.", _WORST_COLUMNS, worst, name)


def _series(
    contents: Contents,
    protocol: Protocol,
    station: str,
    overpasses: Mapping[str, pd.DataFrame],
    ground: pd.DataFrame,
) -> Chart:
    label = "AERONET" + ", daily means" * contents.has_daily_ground
    traces = [points(label, ground["time"], ground["value"], GROUND, size=5)]
    traces += [
        points(
            name,
            rows["satellite_time"],
            rows["satellite_value"],
            **look_of(name, contents.algorithms),
            size=8,
            spread=rows["satellite_spread"],
            **leads(name, rows["day"], rows["station"]),
        )
        for name, rows in overpasses.items()
        if len(rows)
    ]
    quantity = at_wavelength(protocol.quantity, protocol.aeronet_wavelength_nm)
    days = time_range(contents.start, contents.end)
    return Chart(f"{station}, protocol {protocol.name}", "", quantity, traces, days, shape="wide")


def _types(algorithm: str, overpasses: pd.DataFrame) -> Chart:
    counts = {kind: int(overpasses[column].sum()) for kind, column in TYPE_COUNT_COLUMNS.items()}
    total, names = sum(counts.values()), [in_words(kind.label) for kind in counts]
    names[-1] = names[-1].replace("absorbing", "abs.")
    shares = [100 * count / (total or 1) for count in counts.values()]
    trace = bars("Share", names, shares, "", showlegend=False)
    trace["marker"]["color"] = [TYPE_COLOURS[kind] for kind in counts]
    title = f"Types of {total:,} pixels, {algorithm}"
    return Chart(title, "", "Share (%)", [trace], y_range=[0, 100], algorithm=algorithm)
