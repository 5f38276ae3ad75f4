"""Reading a campaign's long tables for the report, in a form that fits into memory for years."""

from collections import defaultdict
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from tropomi_aot.campaign.model.campaign import Campaign
from tropomi_aot.campaign.model.input_paths import validation_of
from tropomi_aot.core import layout
from tropomi_aot.io.ancillary.maps import select_band
from tropomi_aot.io.netcdf import open_netcdf, read_floats
from tropomi_aot.io.products.csv_table import read_compact_csv, read_csv
from tropomi_aot.io.products.stored_table import read_table
from tropomi_aot.level3.dataset import HORIZONTAL, TRENDS
from tropomi_aot.level3.quantities import GREEN_NM, GREEN_THICKNESS, OPTICAL_THICKNESS
from tropomi_aot.level3.spans import Span
from tropomi_aot.report.contents import TREND_WAVELENGTHS_NM, RecordResults, TrendMap, is_long
from tropomi_aot.report.sections.series import SERIES_QUANTITIES
from tropomi_aot.validation.aeronet import conditions, heights
from tropomi_aot.validation.aeronet.matchups import TYPE_COUNT_COLUMNS
from tropomi_aot.validation.aeronet.observations import values_at

_MATCHUP_COLUMNS = {
    **dict.fromkeys(("protocol", "quantity", "station", "aerosol_type"), "category"),
    **dict.fromkeys(("aeronet_time", "satellite_time"), "datetime64[s]"),
    **dict.fromkeys(("orbit", "pixels", *TYPE_COUNT_COLUMNS.values()), "int32"),
    **dict.fromkeys(("latitude", "longitude", "aeronet_value", *conditions.COLUMNS), "float32"),
    **dict.fromkeys(("elevation_m", heights.ALTITUDE), "float32"),
    **{f"satellite_{name}": "float32" for name in ("value", "spread", "precision")},
}
_SERIES_COLUMNS = {
    **dict.fromkeys(("span", "start", "region", "quantity"), "category"),
    **dict.fromkeys(("mean", "mean_of_days", "mean_of_days_uncertainty"), "float32"),
    **dict.fromkeys(("thin", "simulated"), "bool"),
}
_RECORD_COLUMNS = {
    **dict.fromkeys(("region", "quantity", "month"), "category"),
    **dict.fromkeys(("wavelength_nm", "anomaly"), "float32"),
    "thin": "bool",
}


def read_matchups(path: Path, campaign: Campaign) -> pd.DataFrame:
    """Return the columns that the report shows, and the `day` to which each orbit belongs."""
    matchups = read_compact_csv(path, _MATCHUP_COLUMNS)
    days = pd.Series({orbit.number: str(orbit.day) for orbit in campaign.orbits}, dtype="category")
    return matchups.assign(day=days.reindex(matchups["orbit"]).array)


def count_reasons(path: Path) -> pd.DataFrame:
    """Count the `days` of station_days.csv by protocol, quantity, station and reason."""
    keys = ["protocol", "quantity", "station", "reason"]
    counts = (
        read_compact_csv(path, dict.fromkeys(keys, "category")).groupby(keys, observed=True).size()
    )
    return counts.reset_index(name="days").astype(dict.fromkeys(keys, str))


def read_series(path: Path) -> pd.DataFrame:
    """Return the regional means that the report shows."""
    series = read_compact_csv(path, _SERIES_COLUMNS)
    return series[series["quantity"].isin(SERIES_QUANTITIES)]


def read_record(path_of: Callable[[str], Path]) -> RecordResults:
    """Return what the report shows of a record, given the path of each pattern of the layout."""
    short = layout.ANNUAL_SERIES, layout.CLIMATOLOGY, layout.TRENDS
    tables = [read_compact_csv(path_of(layout.ANOMALIES), _RECORD_COLUMNS)]
    tables += [read_csv(path_of(pattern), ["region"]) for pattern in short]

    def read_map(wavelength_nm: int) -> TrendMap:
        quantity = GREEN_THICKNESS if wavelength_nm == GREEN_NM else OPTICAL_THICKNESS
        names = (quantity.name + TRENDS[one] for one in ("trend_per_decade", "adjusted_p_value"))
        with open_netcdf(path_of(layout.TREND_MAPS)) as file:
            band = select_band(file, wavelength_nm) if quantity.layer_axis else {}
            return TrendMap._make(read_floats(file[name], HORIZONTAL, band) for name in names)

    is_shown = f"quantity == '{OPTICAL_THICKNESS.name}' and wavelength_nm in {TREND_WAVELENGTHS_NM}"
    return RecordResults._make([*(table.query(is_shown) for table in tables), read_map])


def read_ground(campaign: Campaign) -> dict[tuple[str, int], pd.DataFrame]:
    """Return AERONET's values in the period, as daily means if it is long, a month at a time."""
    period, settings = campaign.config.period, validation_of(campaign.config)
    wanted = {(one.quantity, one.aeronet_wavelength_nm) for one in settings.all_protocols}
    parts: dict[tuple[str, int], list[pd.DataFrame]] = defaultdict(list)
    for month in period.months:
        after = min(Span.month_of(month).end, period.end + timedelta(days=1))
        span = np.datetime64(max(month, period.start), "s"), np.datetime64(after, "s") - 1
        rows = read_table(campaign.workdir / layout.STATIONS, "stations", span)
        rows = rows[rows["level"] >= settings.min_aeronet_level]
        for quantity, wavelength_nm in wanted:
            own = rows[rows["quantity"] == quantity]
            values = values_at(own, wavelength_nm)["value"] if len(own) else np.nan
            own = own[["station", "time"]].assign(value=values).dropna()
            if is_long(period.start, period.end):
                own = own.groupby(["station", own["time"].dt.floor("D").rename("day")]).mean()
                own = own.reset_index("station")
            parts[quantity, wavelength_nm].append(own.astype({"value": np.float32}))
    return {key: pd.concat(some).astype({"station": "category"}) for key, some in parts.items()}
