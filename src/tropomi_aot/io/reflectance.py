"""Reflectance files: band reflectances from any near-UV instrument; see docs/reflectance.md."""

from datetime import date, datetime
from pathlib import Path
from typing import NamedTuple

import netCDF4
import numpy as np
import xarray as xr

from tropomi_aot.core.arrays import Floats, Times
from tropomi_aot.core.constants import PIXEL, UV_BANDS, WAVELENGTHS_NM
from tropomi_aot.core.errors import InputError
from tropomi_aot.core.flags import Surface
from tropomi_aot.io import quantities
from tropomi_aot.io.netcdf import (
    KIND_ATTRIBUTE,
    Variable,
    find_variable,
    open_netcdf,
    read_array,
    read_floats,
    refuse_oversized,
    require_variable,
    text_attribute,
    variable_error,
)
from tropomi_aot.io.quantities import Quantity
from tropomi_aot.io.s5p.common import MOST_USUAL_PIXELS, is_simulated

_RADIANS = dict.fromkeys(["rad", "radian", "radians"], 180 / np.pi)
_PERCENT = dict.fromkeys(["%", "percent"], 0.01)
_REFLECTANCE = quantities.REFLECTANCE.also_in(_PERCENT)
_FRACTION = Quantity(quantities.CLOUD_FRACTION.factors | _PERCENT, 0, 100)
_LATITUDE, _LONGITUDE, _ZENITH, _AZIMUTH = (
    quantity.also_in(_RADIANS)
    for quantity in (
        quantities.LATITUDE,
        quantities.LONGITUDE,
        quantities.ZENITH_ANGLE,
        quantities.AZIMUTH_ANGLE,
    )
)
_GEOMETRY = {
    "latitude": _LATITUDE,
    "longitude": _LONGITUDE,
    "solar_zenith_angle": _ZENITH,
    "solar_azimuth_angle": _AZIMUTH,
    "viewing_zenith_angle": _ZENITH,
    "viewing_azimuth_angle": _AZIMUTH,
}
# By their names in the file: their names in the scene, and their units.
_OPTIONAL = {
    "surface_pressure": (
        "surface_pressure_hpa",
        quantities.SURFACE_PRESSURE_HPA.also_in({"hPa": 1, "mbar": 1, "kPa": 10}, first=True),
    ),
    "surface_altitude": ("surface_altitude_m", quantities.SURFACE_ALTITUDE_M),
    "ozone": ("ozone_du", quantities.OZONE_DU.also_in({"DU": 1, "Dobson": 1}, first=True)),
    "wind_speed": ("wind_speed_m_s", Quantity({"m s-1": 1}, 0, 100)),
    "aerosol_index": ("aerosol_index", quantities.AEROSOL_INDEX),
    "carbon_monoxide": ("co_molecules_cm2", quantities.CO_MOLECULES_CM2),
}
_SAME_BAND_NM = 1.0
# Air alone reflects more than the lower limit at 354 nm, even above Tibet.
_DARKEST_354, _BRIGHTEST_354 = 0.085, 1.5
_HIGH_SUN_DEG, _NEAR_NADIR_DEG, _FURTHEST_CORNER_DEG = 80, 2, 2


class ForeignFileError(InputError):
    """A sound netCDF file of another kind."""


class Header(NamedTuple):
    """What a file says about itself. Times are UTC."""

    platform: str
    instrument: str
    start: datetime
    stop: datetime
    simulated: bool

    @property
    def day(self) -> date:
        """The day of its middle, to which all of it belongs."""
        return (self.start + (self.stop - self.start) / 2).date()

    @property
    def title(self) -> str:
        """The instrument, as titles call it."""
        known = [text for text in self[:2] if text.lower() not in ("none", "unknown")]
        return " ".join(known) or "Unnamed instrument"


def is_reflectance_file(file: netCDF4.Dataset) -> bool:
    """Tell a reflectance file, even a faulty one, from a map or from one of our products."""
    names = {name.lower() for name in file.variables}
    is_ours = KIND_ATTRIBUTE in file.ncattrs()
    return not is_ours and not names.isdisjoint(("reflectance", "solar_zenith_angle"))


def read_header(path: Path) -> Header:
    """Read only what is needed to plan a file."""
    with open_netcdf(path) as file:
        return _header(file)


def read_reflectance(path: Path) -> tuple[xr.Dataset, dict[str, Floats]]:
    """Return the reflectances with their geometry, and other fields by their names in the scene.

    The dataset has the axes (scanline, ground_pixel, wavelength), and those of the five bands that
    the file holds. Its attribute `unused_nm` lists the file's other wavelengths.
    """
    with open_netcdf(path) as file:
        header, swath = _header(file), _Swath(file)
        data = xr.Dataset(
            {name: (PIXEL, swath.read(name, quantity)) for name, quantity in _GEOMETRY.items()},
            attrs={"platform": header.platform, "sensor": header.instrument},
        )
        data["time"] = "scanline", _read_times(file)
        _refuse_radians(file, data)
        data = data.assign(swath.corners()).merge(swath.bands(), combine_attrs="no_conflicts")
        _refuse_stray_corners(file, data)
        data["viewing_azimuth_angle"] = PIXEL, swath.towards_satellite_deg(data)
        _refuse_radiance(require_variable(file, "reflectance"), data)
        for name in data.keys() & {"longitude", "longitude_bounds"}:
            data[name] = data[name].where(~(data[name] > 180), data[name] - 360)

        fields = {}
        if find_variable(file, "cloud_fraction") is not None:
            fields["cloud_fraction"] = swath.fraction("cloud_fraction")
        if find_variable(file, "land") is not None:
            land = swath.fraction("land")
            is_pure = [land == 0, land == 1]
            classes = np.select(is_pure, [Surface.WATER, Surface.LAND], Surface.COAST)
            fields["surface_classification"] = np.where(np.isnan(land), land, classes)
        for in_file, (name, quantity) in _OPTIONAL.items():
            if find_variable(file, in_file) is not None:
                fields[name] = swath.read(in_file, quantity)
        return data.assign_attrs(instrument=header.title), fields


class _Swath:
    """Finds the axes by what lies along them, so that their names and their order are free."""

    def __init__(self, file: netCDF4.Dataset) -> None:
        self._file, self._reflectance = file, require_variable(file, "reflectance")
        refuse_oversized(require_variable(file, "latitude"), harmless=MOST_USUAL_PIXELS)
        refuse_oversized(self._reflectance)
        along, self._band_axis = (_only_axis(file, name) for name in ("time", "wavelength"))
        axes = self._reflectance.dimensions
        across = [axis for axis in axes if axis not in (along, self._band_axis)]
        if len(axes) != 3 or len(across) != 1:
            expected = f"{along}, one across the track, and {self._band_axis}"
            cause = f"has the axes ({', '.join(axes)}); expected {expected}"
            raise variable_error(self._reflectance, cause)
        self._axes = along, across[0]

    def read(self, name: str, quantity: Quantity, *more_axes: str) -> Floats:
        variable = require_variable(self._file, name)
        return quantity.convert(read_floats(variable, (*self._axes, *more_axes)), variable)

    def towards_satellite_deg(self, data: xr.Dataset) -> Floats:
        """Return the viewing azimuth, which turns round at nadir unless the zenith's sign does."""
        zenith_deg, azimuth_deg = (data[f"viewing_{n}_angle"].values for n in ("zenith", "azimuth"))
        signed = read_floats(require_variable(self._file, "viewing_zenith_angle"), self._axes)
        crosses = signed[:, 1:] * signed[:, :-1] < 0
        if not crosses.any() or np.median(zenith_deg[:, 1:][crosses]) > _NEAR_NADIR_DEG:
            return azimuth_deg
        pointing = np.exp(1j * np.radians(azimuth_deg))
        one, other = (np.nansum(pointing * side, axis=1) for side in (signed < 0, signed > 0))
        is_reversed = (signed < 0) & (np.sum(one * other.conj()).real > 0)
        return np.where(is_reversed, azimuth_deg % 360 - 180, azimuth_deg)

    def fraction(self, name: str) -> Floats:
        values = self.read(name, _FRACTION)
        # Most pixels may be 0, so that a few values must reveal percentages.
        if (values > 1.01).any():
            cause = f"reaches {np.nanmax(values):g}; expected 0 to 1, or the units '%'"
            raise variable_error(require_variable(self._file, name), cause)
        return np.minimum(values, 1)

    def corners(self) -> dict[str, xr.Variable]:
        if find_variable(self._file, "latitude_bounds", "longitude_bounds") is None:
            return {}
        corners = {}
        for name, quantity in (("latitude_bounds", _LATITUDE), ("longitude_bounds", _LONGITUDE)):
            variable = require_variable(self._file, name)
            others = [axis for axis in variable.dimensions if axis not in self._axes]
            values = self.read(name, quantity, *others[:1])
            if values.shape[2:] != (4,):
                raise variable_error(variable, "needs an axis of four corners")
            corners[name] = xr.Variable((*PIXEL, "corner"), values)
        return corners

    def bands(self) -> xr.Dataset:
        variable = require_variable(self._file, "wavelength")
        stored = read_floats(variable, [self._band_axis])
        own_nm = quantities.WAVELENGTH_NM.convert(stored, variable)
        apart_nm = np.nan_to_num(np.abs(np.subtract.outer(WAVELENGTHS_NM, own_nm)), nan=np.inf)
        present = apart_nm.min(axis=1, initial=np.inf) <= _SAME_BAND_NM
        for wavelength_nm in np.array(WAVELENGTHS_NM)[UV_BANDS][~present[UV_BANDS]]:
            has = ", ".join(f"{nm:g}" for nm in np.ravel(variable[:].compressed())[:12])
            cause = f"has no band within {_SAME_BAND_NM:g} nm of {wavelength_nm} nm; it has {has}"
            raise variable_error(variable, cause)
        used = apart_nm.argmin(axis=1)[present]
        axes = (*PIXEL, "wavelength")
        values = {
            name: (axes, self.read(name, _REFLECTANCE, self._band_axis)[..., used])
            for name in ("reflectance", "reflectance_precision")
            if find_variable(self._file, name) is not None
        }
        unused = " ".join(f"{nm:g}" for nm in np.delete(own_nm, used))
        wavelengths = {"wavelength": np.array(WAVELENGTHS_NM)[present]}
        return xr.Dataset(values, wavelengths, {"unused_nm": unused})


def _header(file: netCDF4.Dataset) -> Header:
    if not is_reflectance_file(file):
        raise ForeignFileError(file.filepath(), "has no variable reflectance")
    times = _read_times(file)
    known = times[~np.isnat(times)]
    texts = (text_attribute(file, name) for name in ("platform", "instrument"))
    platform, instrument = (" ".join(text.split())[:60] or "unknown" for text in texts)
    says_so = text_attribute(file, "simulated").lower() not in ("", "0", "0.0", "false", "no")
    start, stop = known.min().item(), known.max().item()
    return Header(platform, instrument, start, stop, says_so or is_simulated(file))


def _only_axis(file: netCDF4.Dataset, name: str) -> str:
    variable = require_variable(file, name)
    if variable.ndim != 1:
        cause = f"has the axes ({', '.join(variable.dimensions)}); expected one"
        raise variable_error(variable, cause)
    return variable.dimensions[0]


def _read_times(file: netCDF4.Dataset) -> Times:
    variable = require_variable(file, "time")
    stored = read_array(variable, [_only_axis(file, "time")])
    known = ~np.ma.getmaskarray(stored)
    attributes = {"units": text_attribute(variable, "units")}
    times = np.full(known.shape, np.datetime64("NaT", "ms"))
    try:
        coder = xr.coders.CFDatetimeCoder(use_cftime=False)
        decoded = coder.decode(xr.Variable("known", np.asarray(stored)[known], attributes)).values
    except (ValueError, TypeError, OverflowError):
        decoded = np.empty(0)
    if decoded.dtype.kind != "M" or np.isnat(decoded).all():
        cause = f"holds no CF times: its units are '{attributes['units']}'"
        raise variable_error(variable, f"{cause}; expected such as 'seconds since 2024-01-01'")
    times[known] = decoded
    return times


def _refuse_radians(file: netCDF4.Dataset, data: xr.Dataset) -> None:
    """Refuse angles that call themselves degrees, but are as small as radians throughout."""

    def is_small(name: str, limit: float) -> bool:
        values = np.abs(data[name].values[np.isfinite(data[name].values)])
        is_converted = text_attribute(require_variable(file, name), "units").lower() in _RADIANS
        return not is_converted and values.any() and values.max() <= limit

    def lacks_units(name: str) -> bool:
        return not text_attribute(require_variable(file, name), "units")

    turn = 2 * np.pi + 0.01
    # A narrow swath may look straight down, a granule may lie at 0 N 0 E, and the Sun due north.
    is_wide = data.sizes["ground_pixel"] > 10
    suspects = {
        "solar_zenith_angle": is_small("solar_zenith_angle", np.pi),
        "viewing_zenith_angle": is_small("viewing_zenith_angle", np.pi / 2) and is_wide,
        "viewing_azimuth_angle": is_small("viewing_azimuth_angle", turn),
        "solar_azimuth_angle": is_small("solar_azimuth_angle", turn)
        and (lacks_units("solar_azimuth_angle") or _sun_is_elsewhere(data)),
        "latitude": is_small("latitude", np.pi / 2)
        and is_small("longitude", turn)
        and (lacks_units("latitude") or _pixels_are_tiny(data)),
    }
    for name in (name for name, is_suspect in suspects.items() if is_suspect):
        cause = "seems to be in radians; give it in degrees, or set its units to 'radian'"
        raise variable_error(require_variable(file, name), cause)


def _sun_is_elsewhere(data: xr.Dataset) -> bool:
    """Tell whether the Sun cannot be due north, since it is far from noon or from midnight."""
    hours = np.nanmedian((data["time"] - data["time"].dt.floor("D")) / np.timedelta64(1, "h"))
    from_meridian_h = (hours + data["longitude"].values / 15 + 6) % 12 - 6
    return bool(np.nanmedian(np.abs(from_meridian_h)) > 1)


def _pixels_are_tiny(data: xr.Dataset) -> bool:
    """Tell whether neighbours across the track lie less than about 500 m apart."""
    steps_deg = np.hypot(*(np.diff(data[name].values) for name in ("latitude", "longitude")))
    steps_deg = steps_deg[steps_deg > 0]
    return bool(steps_deg.size and np.median(steps_deg) < 0.0045)


def _refuse_stray_corners(file: netCDF4.Dataset, data: xr.Dataset) -> None:
    for name in ("latitude", "longitude") if "latitude_bounds" in data else ():
        apart_deg = np.abs((data[f"{name}_bounds"][..., 0] - data[name] + 180).values % 360 - 180)
        if np.sum(apart_deg > _FURTHEST_CORNER_DEG) > np.sum(apart_deg <= _FURTHEST_CORNER_DEG):
            cause = f"contradicts {name}: most corners lie degrees away from their pixels"
            raise variable_error(require_variable(file, f"{name}_bounds"), cause)


def _refuse_radiance(variable: Variable, data: xr.Dataset) -> None:
    """Refuse what cannot be pi I / (mu0 E0): radiances, I / E0, or percentages."""
    values = data["reflectance"].values[data["solar_zenith_angle"].values < _HIGH_SUN_DEG, 0]
    values = values[values > 0]
    dark = np.quantile(values, 0.1) if values.size else _DARKEST_354
    if not _DARKEST_354 <= dark <= _BRIGHTEST_354:
        seems = "a radiance, or I / E0" if dark < _DARKEST_354 else "a radiance, or in percent"
        cause = f"is {dark:.3g} at 354 nm in its darker pixels, and so seems to be {seems}"
        raise variable_error(variable, f"{cause}; expected pi I / (mu0 E0)")
