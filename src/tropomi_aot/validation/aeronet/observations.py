"""The table of AERONET observations, and their value at a wavelength.

A row has time, station, latitude, longitude, elevation_m, quantity ('aot' or 'ssa'), level,
version, derived, simulated, and a column for each channel, which is NaN where not measured.
"""

import numpy as np
import pandas as pd

from tropomi_aot.core.arrays import Booleans, Floats, Integers, Times

METHODS = ("measured", "derived", "interpolated", "extrapolated")
"""How a value can be obtained, from the most to the least direct."""

_CHANNEL_PREFIX = "channel_"
# As ratios of wavelengths. 1.4 reaches 500 nm from 675 nm, and 340 nm from 440 nm.
_MAX_EXTRAPOLATION = 1.4
# Closer channels, such as 667 and 675 nm, would turn their noise into a slope.
_MIN_BASELINE = 1.1


def channel_column(wavelength_nm: int) -> str:
    """Return the name of the column that holds a channel."""
    return f"{_CHANNEL_PREFIX}{wavelength_nm}"


def solar_zenith_deg(times: Times, latitude: Floats, longitude: Floats) -> Floats:
    """Return the Sun's angle at UTC times and positions in degrees, to about 0.02 degrees.

    The formulae are the Astronomical Almanac's of low precision (Michalsky 1988).
    """
    days = (times - np.datetime64("2000-01-01T12:00")) / np.timedelta64(1, "D")
    anomaly, tilt = np.radians(357.528 + 0.9856003 * days), np.radians(23.439)
    along_deg = 280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly)
    along, north = np.radians(along_deg), np.radians(latitude)
    sidereal = np.radians(280.461 + 360.98564737 * days + longitude)
    towards = np.cos(sidereal) * np.cos(along) + np.sin(sidereal) * np.cos(tilt) * np.sin(along)
    height = np.sin(north) * np.sin(tilt) * np.sin(along) + np.cos(north) * towards
    return np.asarray(np.degrees(np.arccos(np.clip(height, -1, 1))))


def channels_of(observations: pd.DataFrame) -> pd.DataFrame:
    """Return the columns that hold channels."""
    return observations.filter(regex=f"^{_CHANNEL_PREFIX}")


def values_at(observations: pd.DataFrame, wavelength_nm: int) -> pd.DataFrame:
    """Return each row's `value` at a wavelength, NaN if it has none, and the `method` used.

    The method is 'measured', 'interpolated' or 'extrapolated', or 'derived' for a single
    scattering albedo that comes from the absorption. Only optical thickness is carried from
    other channels.
    """
    column = channel_column(wavelength_nm)
    measured = observations.reindex(columns=[column])[column].to_numpy(np.float64)
    channels = channels_of(observations)
    channels_nm = np.array([int(name.removeprefix(_CHANNEL_PREFIX)) for name in channels.columns])
    carried, bracketed = carry_aod(channels.to_numpy(np.float64), channels_nm, wavelength_nm)
    lacking = np.isnan(measured) & (observations["quantity"] == "aot").to_numpy()
    cases = [lacking & bracketed, lacking, observations["derived"].to_numpy()]
    method = np.select(cases, ["interpolated", "extrapolated", "derived"], "measured")
    value = np.where(lacking, carried, measured)
    return pd.DataFrame({"value": value, "method": method}, index=observations.index)


def angstrom_exponent(observations: pd.DataFrame) -> Floats:
    """Return each row's from 440 to 870 nm, or else from 380 to 500 nm. An albedo has none."""
    exponents = []
    for short_nm, long_nm in ((440, 870), (380, 500)):
        short, long = (values_at(observations, nm)["value"] for nm in (short_nm, long_nm))
        ratio = (short / long).where((long > 0) & (short > 0) & (observations["quantity"] == "aot"))
        exponents.append(np.log(ratio.to_numpy()) / np.log(long_nm / short_nm))
    return np.asarray(np.where(np.isnan(exponents[0]), exponents[1], exponents[0]))


def carry_aod(aod: Floats, channels_nm: Integers, wavelength_nm: int) -> tuple[Floats, Booleans]:
    """Estimate the AOD at a wavelength from spectra (row, channel), by Angstrom's power law.

    The law is laid through the nearest positive channel on each side, or else through the two
    nearest on one side. Returns by row the AOD, and whether there was a channel on each side.
    """
    offset = np.log(channels_nm / wavelength_nm)
    positive = aod > 0
    rows = np.arange(len(aod))

    def nearest(candidates: Booleans) -> Integers:
        return np.asarray(np.where(candidates, np.abs(offset), np.inf).argmin(axis=1))

    first = nearest(positive)
    first_offset = offset[first, np.newaxis]
    opposite = positive & (offset * first_offset < 0)
    bracketed = np.asarray(opposite.any(axis=1))
    is_near = np.abs(first_offset) <= np.log(_MAX_EXTRAPOLATION)
    can_extrapolate = positive & is_near & (np.abs(offset - first_offset) >= np.log(_MIN_BASELINE))
    partners = np.where(bracketed[:, np.newaxis], opposite, can_extrapolate)
    second = nearest(partners)

    log_aod = np.log(np.where(positive, aod, np.nan))
    baseline = np.where(partners.any(axis=1), offset[second] - offset[first], np.nan)
    angstrom_exponent = (log_aod[rows, first] - log_aod[rows, second]) / baseline
    return np.exp(log_aod[rows, first] + angstrom_exponent * offset[first]), bracketed
