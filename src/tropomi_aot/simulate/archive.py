"""A whole simulated archive: orbits, maps and station files."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

import numpy as np
import xarray as xr

from tropomi_aot.core.arrays import Floats
from tropomi_aot.core.constants import WAVELENGTHS_NM, AerosolType
from tropomi_aot.io.ancillary.land_mask import is_land
from tropomi_aot.io.reference.published import read_published_stations
from tropomi_aot.level3.regions import Region
from tropomi_aot.lut.kinds import Role
from tropomi_aot.lut.table import Table
from tropomi_aot.simulate import level1b, maps, world
from tropomi_aot.simulate.aeronet import write_direct_sun, write_inversion
from tropomi_aot.simulate.forward import band_aot
from tropomi_aot.simulate.level2 import write_level2
from tropomi_aot.simulate.other_products import band_albedo

# Beside these invented ones, the stations of the published lists in this region are simulated.
_INVENTED_STATIONS = {
    "Simulated_Coast": (14.5, -16.9),
    "Simulated_Desert": (22.8, 5.5),
    "Simulated_Savanna": (-13.0, 23.0),
    "Simulated_Plateau": (-9.0, 15.0),
    "Simulated_Delta": (30.1, 31.3),
    "Simulated_Island": (-8.0, -14.4),
}
_REGION = Region(name="demo", south=-24, north=46, west=-25, east=36)
_CHANNELS_NM = (340, 380, 440, 500, 675, 870)
_PHOTOMETER_NOISE = 0.01
_INVERSION_NOISE = 0.015
# Below this optical thickness at 440 nm, AERONET's level 2.0 leaves the albedo out.
_LEAST_INVERTED_AOD = 0.4


def write_orbit(folder: Path, truth: xr.Dataset, *, compact: bool = False) -> None:
    """Write the radiances and the L2 products of an orbit."""
    for band in (3, 4):
        level1b.write_radiance(folder, truth, band, compact=compact)
    write_level2(folder, truth)


def write_maps(folder: Path, day: date) -> None:
    """Write dler.nc, cams.nc and chlorophyll.nc for the month of a day."""
    maps.write_dler(folder / "dler.nc", day.month)
    maps.write_cams(folder / "cams.nc")
    maps.write_chlorophyll(folder / "chlorophyll.nc", day.replace(day=1))


def write_stations(folder: Path, days: Sequence[date], tables: Mapping[Role, Table]) -> None:
    """Write what sun photometers would give: AOD every quarter of an hour, SSA every half."""
    random = np.random.default_rng(0)
    daylight = np.arange(8 * 60, 18 * 60, 15).astype("timedelta64[m]")
    times = np.concatenate([np.datetime64(day, "s") + daylight for day in days])
    for name, (latitude, longitude) in _stations().items():
        daily = [_station_optics(latitude, longitude, day, tables) for day in days]
        aod, albedo = (np.repeat(part, len(daylight), axis=0) for part in zip(*daily, strict=True))
        aod += random.normal(0, _PHOTOMETER_NOISE, (len(times), 1)) * aod / aod[:, :1]
        albedo = np.minimum(albedo + random.normal(0, _INVERSION_NOISE, len(times)), 1)
        where = np.array([latitude]), np.array([longitude])
        site = name, latitude, longitude, world.altitude_m(*where, is_land(*where)).item()
        stem = f"{days[0]:%Y%m%d}_{days[-1]:%Y%m%d}_{name}"
        channels = dict(zip(_CHANNELS_NM, aod.T, strict=True))
        write_direct_sun(folder / f"{stem}.lev20", *site, times, channels)
        inverted = np.flatnonzero(channels[440] >= _LEAST_INVERTED_AOD)[::2]
        if inverted.size:
            write_inversion(folder / f"{stem}.ssa", *site, times[inverted], albedo[inverted])


def _stations() -> dict[str, tuple[float, float]]:
    listed = read_published_stations()
    near = listed[_REGION.contains(listed["latitude"].to_numpy(), listed["longitude"].to_numpy())]
    positions = zip(near["latitude"], near["longitude"], strict=True)
    return _INVENTED_STATIONS | dict(zip(near["station"], positions, strict=True))


def _station_optics(
    latitude: float, longitude: float, day: date, tables: Mapping[Role, Table]
) -> tuple[Floats, float]:
    """Return the optical thickness in the photometer's channels, and the albedo at 440 nm."""
    day_number = int(np.datetime64(day).astype(int))
    here = world.aerosol(np.array([latitude]), np.array([longitude]), day_number)
    table = tables[AerosolType(here.kind[0])]
    aot = band_aot(table, here.subtype, here.aot_354)[0]
    fit = np.polynomial.Polynomial.fit(np.log(WAVELENGTHS_NM), np.log(aot), 2)
    albedo = band_albedo(table, here.subtype)[0, WAVELENGTHS_NM.index(440)]
    return np.exp(fit(np.log(_CHANNELS_NM))), float(albedo)
