"""The three-dimensional aerosol climatologies of CAMS (Bozzo et al. 2020, and later editions).

The editions are told apart by what they hold, never by their names:

- 2003-2013 and 47r1 give the pressure thickness of each layer, and the species' mass in it.
- 43r3_v2 gives mixing ratios, and may give only the pressure in the middle of each layer.
- 49r2 does too, for a series of years along an axis `epoch`.
"""

import re
from collections.abc import Sequence
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr

from tropomi_aot.core.arrays import Booleans, Floats
from tropomi_aot.core.constants import STANDARD_PRESSURE_HPA
from tropomi_aot.core.errors import InputError
from tropomi_aot.io import netcdf, quantities
from tropomi_aot.io.ancillary.maps import read_axis
from tropomi_aot.io.ancillary.months import select_month
from tropomi_aot.io.netcdf import Variable
from tropomi_aot.io.quantities import Quantity

_THICKNESS_VARIABLE = "half_level_delta_pressure"
_GRAVITY_M_S2 = 9.80665
_LEVEL_PRESSURE_HPA = Quantity({"Pa": 0.01, "hPa": 1, "mbar": 1, "millibars": 1}, 0, 1150)
_LAYER_MASS_KG_M2 = Quantity({"kg m-2": 1}, -1e-9, 0.1)
_MIXING_RATIO = Quantity({"kg kg-1": 1, "1": 1}, -1e-9, 1e-3)
_AXES = ("level", "latitude", "longitude")
# Patterns in lower case without separators. The aermr names are those of ECMWF's model.
_SYNONYMS = {
    "aermr0[123]": "seasalt",
    "aermr0[456]|(desert)?dust": "mineraldust",
    "aermr0[78]": "organicmatter",
    "aermr(09|10)": "blackcarbon",
    "aermr11|sul(f|ph)ates?": "sulfates",
}


def read_cams(
    path: Path, month: int, species: Sequence[str], *, year: int | None = None
) -> xr.Dataset:
    """Return one month's `thickness_hpa` and, for each species, `mass_kg_m2` of every layer.

    The axes are (level, latitude, longitude), from the top down. A species is the sum of all
    variables whose names begin with it, in any usual spelling. Of an edition with epochs, the one
    nearest to `year` is read, or else the latest.
    """
    with netcdf.open_netcdf(path) as file:
        variables = [_variables_of(file, one) for one in species]
        profiles = _Profiles(file, variables[0][0], month, year)
        thickness = netcdf.find_variable(file, _THICKNESS_VARIABLE)
        # Without units, a species is taken to be what the editions of this layout hold.
        assumed = _MIXING_RATIO if thickness is None else _LAYER_MASS_KG_M2
        amounts = [[profiles.read_amount(one, assumed) for one in group] for group in variables]
        if thickness is None:
            has_aerosol = np.any([one > 0 for group in amounts for one, _ in group], axis=0)
            thickness_hpa = _thickness_hpa(profiles.read_pressure_hpa(), has_aerosol)
        else:
            thickness_hpa = profiles.read(thickness, _LEVEL_PRESSURE_HPA)
        if not 500 < np.median(np.nansum(thickness_hpa, axis=0)) < 1150:
            source = profiles.pressure if thickness is None else thickness
            raise netcdf.variable_error(source, "does not add up to a surface pressure")

    def mass_kg_m2(amount: Floats, quantity: Quantity) -> Floats:
        if quantity is _MIXING_RATIO:
            amount = np.maximum(amount, 0) * (100 * thickness_hpa / _GRAVITY_M_S2)
        return np.where(thickness_hpa == 0, 0, amount)

    masses = [sum(mass_kg_m2(*one) for one in group) for group in amounts]
    fields = {"thickness_hpa": (_AXES, thickness_hpa), "mass_kg_m2": (("species", *_AXES), masses)}
    return xr.Dataset(fields, coords={"species": list(species), **profiles.coordinates})


def has_species(file: netCDF4.Dataset, species: str) -> bool:
    """Tell whether some variable of a file belongs to a species."""
    return any(_belongs(name, species) for name in file.variables)


class _Profiles:
    """Reads one month and epoch of a file's variables as (level, latitude, longitude), top down."""

    def __init__(
        self, file: netCDF4.Dataset, example: Variable, month: int, year: int | None
    ) -> None:
        north, east = (netcdf.require_variable(file, name[:3], name) for name in _AXES[1:])
        self.coordinates = {
            "latitude": read_axis(north, quantities.LATITUDE),
            "longitude": read_axis(east, quantities.LONGITUDE),
        }
        self._select = select_month(example, month) | _select_epoch(file, year)
        horizontal = north.dimensions[0], east.dimensions[0]
        long_axes = (a for a, n in zip(example.dimensions, example.shape, strict=True) if n > 1)
        levels = [axis for axis in long_axes if axis not in (*self._select, *horizontal)]
        if not levels:
            raise netcdf.variable_error(
                example,
                "has no vertical axis: this is a 2-D climatology of columns, which gives no layer "
                "height; use a 3-D edition, such as aerosol_cams_climatology_43r3_v2_3D.nc",
            )
        self._axes = (levels[0], *horizontal)
        self.pressure = _pressure_variable(file, levels[0])
        self._order = slice(None)
        level_sums_hpa = np.nansum(self.read_pressure_hpa(), axis=(1, 2))
        # By halves, because the lowest levels may be under the ground almost everywhere.
        half = len(level_sums_hpa) // 2
        if level_sums_hpa[:half].sum() > level_sums_hpa[-half:].sum():
            self._order = slice(None, None, -1)

    def read(self, variable: Variable, quantity: Quantity) -> Floats:
        """Read a variable that has all three axes."""
        values = netcdf.read_floats(variable, self._axes, self._select)
        return quantity.convert(values, variable)[self._order]

    def read_pressure_hpa(self) -> Floats:
        """Read the pressure. If it is the same everywhere, the shape is (level, 1, 1)."""
        if self.pressure.ndim > 1:
            return self.read(self.pressure, _LEVEL_PRESSURE_HPA)
        values = netcdf.read_floats(self.pressure, self._axes[:1])
        return _LEVEL_PRESSURE_HPA.convert(values, self.pressure)[self._order, None, None]

    def read_amount(self, variable: Variable, assumed: Quantity) -> tuple[Floats, Quantity]:
        """Read a species, and tell whether it is a layer mass or a mixing ratio."""
        units = netcdf.text_attribute(variable, "units").lower()
        is_ratio = units.count("kg") == 2 or units == "1"
        quantity = assumed if not units else _MIXING_RATIO if is_ratio else _LAYER_MASS_KG_M2
        return self.read(variable, quantity), quantity


def _pressure_variable(file: netCDF4.Dataset, level_axis: str) -> Variable:
    """Return the pressure in the middle of each layer, or any if the thickness is given too."""
    has_thickness = netcdf.find_variable(file, _THICKNESS_VARIABLE) is not None
    names = ["half_level_pressure", "pressure"] if has_thickness else ["pressure"]
    axis = netcdf.find_variable(file, level_axis)
    if axis is not None and netcdf.text_attribute(axis, "units") in _LEVEL_PRESSURE_HPA.factors:
        names.append(level_axis)
    return netcdf.require_variable(file, *names)


def _select_epoch(file: netCDF4.Dataset, year: int | None) -> dict[str, int]:
    if "epoch" not in file.dimensions or len(file.dimensions["epoch"]) == 1:
        return {}
    variable = netcdf.require_variable(file, "epoch")
    years = netcdf.read_floats(variable, ["epoch"])
    if not np.all((years > 1700) & (years < 2300)):
        cause = f"does not hold calendar years: it begins with {years[0]:g}"
        raise netcdf.variable_error(variable, cause)
    return {"epoch": int(years.argmax() if year is None else np.abs(years - year).argmin())}


def _thickness_hpa(middle_hpa: Floats, has_aerosol: Booleans) -> Floats:
    """Return the thickness of layers that meet halfway between their middles; 0 under the ground.

    Levels of fixed pressure go on below high ground. They show it by holding no aerosol.
    """
    lowest_edge_hpa = np.inf
    if middle_hpa.shape[1:] == (1, 1):
        lowest_edge_hpa = max(STANDARD_PRESSURE_HPA, float(np.nanmax(middle_hpa)))
    in_air = np.logical_or.accumulate(has_aerosol[::-1])[::-1]
    middle_hpa = np.where(in_air, middle_hpa, np.nan)
    up_hpa = np.diff(middle_hpa, axis=0, prepend=-middle_hpa[:1]) / 2  # the top edge is at 0
    down_hpa = np.diff(middle_hpa, axis=0, append=np.float32(np.nan)) / 2
    to_ground_hpa = np.minimum(up_hpa, lowest_edge_hpa - middle_hpa)
    return np.nan_to_num(up_hpa + np.where(np.isnan(down_hpa), to_ground_hpa, down_hpa))


def _variables_of(file: netCDF4.Dataset, species: str) -> list[Variable]:
    found = [variable for name, variable in file.variables.items() if _belongs(name, species)]
    if not found:
        cause = f"has no variable whose name begins with {species}; see collocation.cams"
        raise InputError(file.filepath(), cause)
    return found


def _belongs(name: str, species: str) -> bool:
    name, species = (re.sub(r"[\W_]", "", text.lower()) for text in (name, species))
    if name.startswith(species):
        return True
    # Through a synonym, one bin of a species must not come to stand for all of them.
    return not species.startswith("aermr") and _respelled(name).startswith(_respelled(species))


def _respelled(name: str) -> str:
    for pattern, usual in _SYNONYMS.items():
        name = re.sub(f"^({pattern})", usual, name)
    return name
