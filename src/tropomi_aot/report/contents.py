"""What the report is made from."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from tropomi_aot.core.arrays import Floats
from tropomi_aot.core.constants import TROPOMI
from tropomi_aot.level3.regions import Region
from tropomi_aot.level3.spans import Span
from tropomi_aot.report.layers import Fields
from tropomi_aot.scene.region_settings import RegionSettings
from tropomi_aot.validation.aeronet import heights
from tropomi_aot.validation.aeronet.matchups import of_protocol
from tropomi_aot.validation.aeronet.settings import Protocol, ValidationSettings
from tropomi_aot.validation.satellites.settings import ComparisonSettings

TREND_WAVELENGTHS_NM = (550, 388)
_Part = TypeVar("_Part")


class Level3Results(NamedTuple):
    """The means of one algorithm."""

    period: Fields
    seasons: Mapping[Span, Callable[[], Fields]]
    """Each is read when it is wanted."""
    series: pd.DataFrame
    days: Sequence[date]
    pixel_counts: Counter[str]
    """Of the whole period; see level3/census.py."""


class TrendMap(NamedTuple):
    """Global grids, with rows from 90 S and columns from 180 W."""

    trend: Floats
    adjusted_p_value: Floats


class RecordResults(NamedTuple):
    """One algorithm's tables of the optical thickness at `TREND_WAVELENGTHS_NM`, and its maps."""

    monthly: pd.DataFrame
    annual: pd.DataFrame
    climatology: pd.DataFrame
    trends: pd.DataFrame
    read_map: Callable[[int], TrendMap]

    def of(self, area: str, wavelength_nm: int) -> "RecordResults":
        """Return the rows of one area and wavelength."""
        tables = self.monthly, self.annual, self.climatology, self.trends
        rows = (t[(t["region"] == area) & (t["wavelength_nm"] == wavelength_nm)] for t in tables)
        return RecordResults._make([*rows, self.read_map])


class AeronetResults(NamedTuple):
    """The tables of one algorithm's validation."""

    matchups: pd.DataFrame
    """With the `day` of each one's orbit. Text is categorical."""
    statistics: pd.DataFrame
    drift: pd.DataFrame
    strata: pd.DataFrame
    reasons: pd.DataFrame
    """The `days` of each protocol, quantity, station and `reason` of station_days.csv."""


class ComparisonResults(NamedTuple):
    """The tables of one algorithm's comparisons with other products."""

    statistics: pd.DataFrame
    monthly: pd.DataFrame
    digest: pd.DataFrame


class Stability(NamedTuple):
    """The tables of the instrument's watch."""

    gains: pd.DataFrame
    events: pd.DataFrame
    stripes: pd.DataFrame


class Learnt(NamedTuple):
    """What a model says of itself."""

    base: str
    stations: int
    period: str
    simulated: bool
    why_idle: str
    scores: pd.DataFrame
    effects: pd.DataFrame


class Coverage(NamedTuple):
    """How much of the campaign succeeded."""

    days: pd.DataFrame
    """A row for each planned day and algorithm: day, algorithm, planned, done, gridded."""
    orbits: Mapping[str, int]
    """How many are 'done', 'failed' and 'pending'."""
    remarks: pd.DataFrame
    """A row for each failure and warning: kind, subject, file, message."""
    yields: pd.DataFrame
    """A row for each algorithm: pixels `seen`, `retrieved` and `usable`, and any `reason`."""


@dataclass(frozen=True)
class Contents:
    """A campaign's results, by algorithm. An algorithm that lacks some is absent from those."""

    start: date
    end: date
    algorithms: Sequence[str]
    coverage: Coverage
    provenance: Mapping[str, str]
    settings: Mapping[str, Any]
    published_stations: pd.DataFrame
    published_statistics: pd.DataFrame
    instrument: str = TROPOMI
    region: RegionSettings = field(default_factory=RegionSettings)
    region_in_words: str = ""
    boxes: Sequence[Region] = ()
    validation_settings: ValidationSettings | None = None
    comparison_settings: ComparisonSettings = field(default_factory=ComparisonSettings)
    most_station_figures: int = 0
    level3: Mapping[str, Level3Results] = field(default_factory=dict)
    records: Mapping[str, RecordResults] = field(default_factory=dict)
    aeronet: Mapping[str, AeronetResults] = field(default_factory=dict)
    differences: pd.DataFrame | None = None
    sites: pd.DataFrame | None = None
    """All AERONET stations, with their positions."""
    sampling: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    comparisons: Mapping[str, ComparisonResults] = field(default_factory=dict)
    smoke: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    learnt: Mapping[str, Learnt] = field(default_factory=dict)
    stability: Stability | None = None
    ground: Mapping[tuple[str, int], pd.DataFrame] = field(default_factory=dict)
    """All that AERONET measured, by quantity and wavelength: station, time, value."""
    files: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """The addresses of the CSV files of each of those parts, by their names."""

    @cached_property
    def simulated(self) -> bool:
        """Whether any result rests on simulated input."""
        tables = [results.series for results in self.level3.values()]
        tables += [results.statistics for results in self.aeronet.values()]
        tables += [results.statistics for results in self.comparisons.values()]
        return any(table["simulated"].any() for table in tables)

    @cached_property
    def protocols(self) -> list[Protocol]:
        """The protocols that gave match-ups, with the optical thickness first."""
        every = self.validation_settings.all_protocols if self.validation_settings else ()
        tables = [results.statistics for results in self.aeronet.values()]
        used = [one for one in every if any(len(of_protocol(table, one)) for table in tables)]
        return sorted(used, key=lambda protocol: protocol.quantity)

    def pooled(self, algorithm: str, protocol: Protocol) -> pd.DataFrame:
        """Return the match-ups that count in an algorithm's scores over all stations."""
        assert self.validation_settings is not None
        rows = of_protocol(self.aeronet[algorithm].matchups, protocol)
        return heights.pooled(rows, self.validation_settings)

    def edges_of(self, area: str) -> list[float] | None:
        """Return the west, east, south and north of a series' area; None for the whole region."""
        for box in (one for one in self.boxes if one.name == area):
            return [box.west, box.west + box.width_deg, box.south, box.north]
        for one in (one for one in self.region.stations if one.name == area):
            reach_deg = self.region.radius_km / 80  # with a margin
            middle = np.repeat([one.longitude or 0, one.latitude or 0], 2)
            return list((middle + reach_deg * np.array([-1, 1, -1, 1])).tolist())
        return None

    def events(self, kind: str) -> list[str]:
        """Return the days of one kind of the instrument's events."""
        events = self.stability.events if self.stability else None
        return [] if events is None else events["day"][events["kind"] == kind].tolist()

    def published_for(self, protocol: Protocol) -> pd.DataFrame:
        """Return its published figures; none for a user's own protocol under a published name."""
        settings, rows = self.validation_settings, of_protocol(self.published_statistics, protocol)
        return rows if settings and protocol.name in settings.protocols else rows.iloc[:0]

    @property
    def has_daily_ground(self) -> bool:
        """Whether `ground` holds daily means, as the period is long."""
        return is_long(self.start, self.end)


def is_long(start: date, end: date) -> bool:
    """Tell whether a series of single measurements would be too dense to read."""
    return (end - start).days > 62


def side_by_side(
    results: Mapping[str, _Part], table_of: Callable[[_Part], pd.DataFrame]
) -> pd.DataFrame:
    """Join a table of each algorithm, with the algorithm in a column."""
    tables = [table_of(part).assign(algorithm=algorithm) for algorithm, part in results.items()]
    return pd.concat([table for table in tables if not table.empty] or tables, ignore_index=True)
