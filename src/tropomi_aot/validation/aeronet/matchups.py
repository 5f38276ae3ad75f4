"""Pairing AERONET measurements with the mean of the pixels around their station."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from tropomi_aot.core.arrays import Floats, Integers, Times
from tropomi_aot.core.constants import AerosolType
from tropomi_aot.level2.spectra import at_wavelengths, unclipped
from tropomi_aot.level2.variables import UNCLIPPED
from tropomi_aot.scene import granules
from tropomi_aot.scene.matching import NO_MATCH, nearest_pixel
from tropomi_aot.validation.aeronet import conditions, heights
from tropomi_aot.validation.aeronet.observations import METHODS, angstrom_exponent, values_at
from tropomi_aot.validation.aeronet.pixels import Pixels, Places
from tropomi_aot.validation.aeronet.settings import Protocol, Quantity, ValidationSettings
from tropomi_aot.validation.frames import TYPE_LABELS, stack

PRODUCT_VARIABLES: dict[Quantity, str] = {
    "aot": "aerosol_optical_thickness",
    "ssa": "single_scattering_albedo",
}

TYPE_COUNT_COLUMNS = {kind: f"{kind.label}_pixels" for kind in AerosolType}

MATCHUP_COLUMNS = {
    "protocol": "object",
    "quantity": "object",
    "station": "object",
    "latitude": "float64",
    "longitude": "float64",
    "elevation_m": "float32",
    "orbit": "int32",
    "aeronet_time": "datetime64[s]",
    "aeronet_wavelength_nm": "int32",
    "aeronet_value": "float64",
    "aeronet_count": "int32",
    "aeronet_method": "object",
    "aeronet_level": "float32",
    "satellite_time": "datetime64[s]",
    "satellite_wavelength_nm": "int32",
    "satellite_value": "float64",
    "satellite_spread": "float64",
    "satellite_precision": "float64",
    "pixels": "int32",
    "mean_distance_km": "float64",
    "aerosol_type": "object",
    **dict.fromkeys(TYPE_COUNT_COLUMNS.values(), "int32"),
    "simulated": "bool",
    **dict.fromkeys((*conditions.COLUMNS, *conditions.FOR_STUDIES, "aeronet_angstrom"), "float32"),
    heights.ALTITUDE: "float32",
}

_MOST_FOR_CONDITIONS, _FURTHEST_KM = 300, 1200
_POSITION = ["latitude", "longitude"]
_SERIES = ["protocol", "quantity", "station"]
_ORDER = [*_SERIES, "aeronet_time", "orbit"]


def needed_variables(settings: ValidationSettings) -> list[str]:
    """Return the variables of the product that matching reads, beside position and time."""
    compared = {PRODUCT_VARIABLES[protocol.quantity] for protocol in settings.all_protocols}
    precisions = (f"{name}_precision" for name in sorted(compared))
    others = UNCLIPPED, "qa_value", "aerosol_type", "processing_quality_flags"
    return [*sorted(compared), *precisions, *others, *conditions.VARIABLES, *heights.VARIABLES]


def needed_period(
    product: xr.Dataset, settings: ValidationSettings
) -> tuple[np.datetime64, np.datetime64] | None:
    """Return the first and last time of a measurement that could match, if the orbit has times."""
    times = product["time"].dropna("scanline").to_numpy()
    if times.size == 0:
        return None
    window = max(map(time_window, settings.all_protocols))
    return times.min() - window, times.max() + window


def overpass(
    product: xr.Dataset, near: Sequence[xr.Dataset], observations: pd.DataFrame
) -> tuple[xr.Dataset, pd.DataFrame]:
    """Join a product with the granules `near` it, and choose the observations to match with it.

    Those are of the stations whose nearest pixel is its own, so that each is matched once.
    """
    if len(near) == 1 or observations.empty:
        return product, observations
    whole, orbit = granules.joined(near), product.attrs["orbit"]
    sites = xr.Dataset({name: ("row", observations[name].to_numpy()) for name in _POSITION})
    index = nearest_pixel(whole, sites, np.ones(whole["latitude"].shape, bool), _FURTHEST_KM)
    nearest_orbit = whole["orbit"].values[index // whole.sizes["ground_pixel"]]
    is_own = (index != NO_MATCH) & (nearest_orbit == orbit)
    return whole.drop_vars("orbit").assign_attrs(orbit=orbit), observations[is_own]


def join_days(days: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Like `join_matchups`. Of an overpass that midnight cuts in two, the larger part is kept."""
    numbered = [one.assign(day=number) for number, one in enumerate(days)]
    table = stack(numbered, MATCHUP_COLUMNS | {"day": "int32"})
    cut = table[table["orbit"] > granules.LAST_ORBIT].sort_values("satellite_time")
    cut["is_new"] = cut.groupby(_SERIES)["satellite_time"].diff() > granules.SAME_OVERPASS
    cut["overpass"] = cut.groupby(_SERIES)["is_new"].cumsum()
    best = (
        cut.sort_values("pixels", kind="stable")
        .groupby([*_SERIES, "overpass"])["day"]
        .transform("last")
    )
    return join_matchups([table.drop(index=cut.index[cut["day"] != best[cut.index]])])


def match_orbit(
    product: xr.Dataset, observations: pd.DataFrame, settings: ValidationSettings
) -> pd.DataFrame:
    """Return the match-ups of every protocol."""
    product = conditions.with_one_albedo(unclipped(product))
    screened = observations[observations["level"] >= settings.min_aeronet_level]

    places, tables = Places.of(product, settings.qa_threshold), []
    for protocol in settings.all_protocols:
        candidates = screened[screened["quantity"] == protocol.quantity]
        if not candidates.empty:
            band = at_wavelengths(product, [protocol.satellite_wavelength_nm]).squeeze("wavelength")
            variable = PRODUCT_VARIABLES[protocol.quantity]
            pixels = Pixels.select(places, band, variable, settings.qa_threshold)
            tables.append(_apply_protocol(protocol, pixels, candidates))
    orbit, simulated = int(product.attrs["orbit"]), bool(product.attrs["simulated"])
    labelled = (one.assign(orbit=orbit, simulated=one["simulated"] | simulated) for one in tables)
    return join_matchups(labelled)


def join_matchups(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Join any number of match-up tables into one with fixed columns, types and order."""
    return stack(list(tables), MATCHUP_COLUMNS).sort_values(_ORDER, ignore_index=True)


def of_protocol(table: pd.DataFrame, protocol: Protocol) -> pd.DataFrame:
    """Return the rows of one protocol."""
    return table[(table["protocol"] == protocol.name) & (table["quantity"] == protocol.quantity)]


def _apply_protocol(protocol: Protocol, pixels: Pixels, candidates: pd.DataFrame) -> pd.DataFrame:
    reference = values_at(candidates, protocol.aeronet_wavelength_nm)
    candidates = candidates.join(reference).dropna(subset="value")
    means = pd.DataFrame.from_dict(dict(_means(pixels, candidates, protocol)), orient="index")
    matched = candidates.join(means, how="inner").assign(count=1)
    matched["angstrom"] = angstrom_exponent(matched)
    if protocol.average_aeronet and not matched.empty:
        matched = _average_by_station(matched, list(means.columns))
    own = ("time", "value", "count", "method", "level", "angstrom")
    return matched.rename(columns={name: f"aeronet_{name}" for name in own}).assign(
        protocol=protocol.name,
        aeronet_wavelength_nm=protocol.aeronet_wavelength_nm,
        satellite_wavelength_nm=protocol.satellite_wavelength_nm,
    )


def _average_by_station(matched: pd.DataFrame, satellite_columns: list[str]) -> pd.DataFrame:
    """Average each station's match-ups into one, labelled with their worst level and method."""
    alike = ["quantity", "latitude", "longitude", "elevation_m", *satellite_columns]
    rules = {"time": "mean", "value": "mean", "count": "sum", "level": "min", "method": "max"}
    ranked = matched.assign(method=pd.Categorical(matched["method"], METHODS, ordered=True))
    by_station = ranked.groupby("station", as_index=False)
    return by_station.agg(
        dict.fromkeys(alike, "first") | rules | {"angstrom": "mean", "simulated": "any"}
    )


def _means(
    pixels: Pixels, observations: pd.DataFrame, protocol: Protocol
) -> Iterator[tuple[int, dict[str, object]]]:
    """Yield the index of each observation that has enough pixels, with a summary of those."""
    labels, times = observations.index.to_numpy(), observations["time"].to_numpy()
    positions = observations[["latitude", "longitude"]].to_numpy()
    for rows in observations.groupby(["latitude", "longitude"]).indices.values():
        latitude, longitude = positions[rows[0]]
        near, distance_km = pixels_near(pixels, latitude, longitude, protocol)
        if near.size < protocol.min_pixels:
            continue
        pixel_times: Times = pixels.places.time[near]
        # An overpass is brief, so most windows hold all of it or nothing, and share one mean.
        whole = _summarise(pixels, near, distance_km, protocol)
        first, last, window = pixel_times.min(), pixel_times.max(), time_window(protocol)
        if protocol.average_aeronet:  # the window then lies around the overpass as a whole
            first = last = pixel_times[distance_km.argmin()]
        for row in rows[(times[rows] >= first - window) & (times[rows] <= last + window)]:
            if last - window <= times[row] <= first + window:
                yield labels[row], whole
                continue
            timely = np.abs(pixel_times - times[row]) <= window
            if timely.sum() >= protocol.min_pixels:
                yield labels[row], _summarise(pixels, near[timely], distance_km[timely], protocol)


def pixels_near(
    pixels: Pixels, latitude: float, longitude: float, protocol: Protocol
) -> tuple[Integers, Floats]:
    """Return the index and the distance in km of each pixel in a protocol's area."""
    if protocol.radius_km is not None:
        return pixels.around(latitude, longitude, protocol.radius_km)
    assert protocol.box_deg is not None
    return pixels.in_box(latitude, longitude, protocol.box_deg)


def _summarise(
    pixels: Pixels, chosen: Integers, distance_km: Floats, protocol: Protocol
) -> dict[str, object]:
    weights = _weights(distance_km, protocol)
    values, times = pixels.value[chosen].astype(float), pixels.places.time[chosen]
    mean = np.average(values, weights=weights)
    spread = np.sqrt(np.average((values - mean) ** 2, weights=weights))
    types = pixels.places.aerosol_type[chosen]
    commonest_type = int(np.bincount(types, weights).argmax())
    type_counts = np.bincount(types, minlength=max(AerosolType) + 1)
    # A few hundred pixels tell the conditions as well as thousands.
    some = slice(None, None, 1 + chosen.size // _MOST_FOR_CONDITIONS)
    seen = conditions.conditions_of(pixels.band, pixels.places.flat_index[chosen[some]])
    seen[heights.ALTITUDE] = heights.altitude_m(pixels.band, pixels.places.flat_index[chosen[some]])
    return {
        **{name: np.average(values, weights=weights[some]) for name, values in seen.items()},
        "satellite_time": times[distance_km.argmin()],
        "satellite_value": mean,
        "satellite_spread": spread if chosen.size > 1 else np.nan,
        # The errors of neighbours have common causes, so averaging does not shrink them.
        "satellite_precision": np.average(pixels.precision[chosen], weights=weights),
        "pixels": chosen.size,
        "mean_distance_km": distance_km.mean(),
        "aerosol_type": TYPE_LABELS[commonest_type],
        **{column: type_counts[kind] for kind, column in TYPE_COUNT_COLUMNS.items()},
    }


def _weights(distance_km: Floats, protocol: Protocol) -> Floats:
    if protocol.weighting == "equal":
        return np.ones_like(distance_km)
    # KNMI's report says "weighted by distance" and gives no formula; this is the plainest one.
    return 1 / np.maximum(distance_km, protocol.distance_floor_km)


def time_window(protocol: Protocol) -> np.timedelta64:
    """Return how long before or after a measurement a pixel may have been seen."""
    return np.timedelta64(round(protocol.window_minutes * 60_000), "ms")
