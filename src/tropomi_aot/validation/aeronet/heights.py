"""Stations far above or below their pixels, which measure another column of air."""

import numpy as np
import pandas as pd
import xarray as xr

from tropomi_aot.core.arrays import Booleans, Floats, Integers
from tropomi_aot.core.constants import STANDARD_PRESSURE_HPA
from tropomi_aot.physics.atmosphere import SCALE_HEIGHT_KM
from tropomi_aot.validation.aeronet.settings import ValidationSettings

ALTITUDE, VARIABLES = "surface_altitude_m", ("surface_altitude", "surface_pressure")
_KEYS = ["protocol", "quantity", "station"]


def altitude_m(product: xr.Dataset, flat_index: Integers) -> Floats:
    """Return that of the ground at some pixels: as given, or else from its pressure, or NaN."""
    given_m, pressure_pa = (
        product[name].values.take(flat_index) if name in product else np.nan * flat_index
        for name in VARIABLES
    )
    barometric_m = 1e3 * SCALE_HEIGHT_KM * np.log(100 * STANDARD_PRESSURE_HPA / pressure_pa)
    return np.where(np.isnan(given_m), barometric_m, given_m)


def is_apart(above_m: Floats, settings: ValidationSettings) -> Booleans:
    """Tell where a station's height above its pixels is beyond the limit, in either direction."""
    return np.abs(above_m) > settings.max_elevation_difference_m


def pooled(matchups: pd.DataFrame, settings: ValidationSettings) -> pd.DataFrame:
    """Return the match-ups that count in the scores over several stations."""
    return matchups[~is_apart(_above_pixels_m(matchups), settings)]


def notes_on_heights(matchups: pd.DataFrame, settings: ValidationSettings) -> list[str]:
    """Name each station that `pooled` leaves out."""
    rows = matchups[_KEYS].assign(above_m=_above_pixels_m(matchups))
    rows = rows[is_apart(rows["above_m"].to_numpy(), settings)].drop_duplicates(_KEYS)
    return [
        f"{station} is left out of the pooled scores of {', '.join(own['protocol'].unique())}: "
        f"its elevation is {abs(above_m := own['above_m'].mean()):,.0f} m "
        f"{'above' if above_m > 0 else 'below'} its pixels, and "
        f"validation.max_elevation_difference_m is {settings.max_elevation_difference_m:g}"
        for station, own in rows.groupby("station", observed=True)
    ]


def _above_pixels_m(matchups: pd.DataFrame) -> Floats:
    """Take the median of a station's match-ups, so that it is in or out as a whole."""
    rows = matchups.reindex(columns=[*_KEYS, "elevation_m", ALTITUDE])
    rows["above_m"] = (rows["elevation_m"] - rows[ALTITUDE]).astype(float)
    return rows.groupby(_KEYS, observed=True)["above_m"].transform("median").to_numpy()
