"""One variable of any L2 or L3 file, for a quick look."""

from pathlib import Path
from typing import NamedTuple

import netCDF4
import numpy as np

from tropomi_aot.core.arrays import Booleans, Floats
from tropomi_aot.core.errors import InputError
from tropomi_aot.io import netcdf
from tropomi_aot.io.ancillary.maps import select_band
from tropomi_aot.io.netcdf import Variable
from tropomi_aot.io.products.level3_file import read_headers, read_support
from tropomi_aot.io.s5p.common import is_simulated
from tropomi_aot.level3.dataset import TYPE_FRACTION
from tropomi_aot.level3.grid import WHOLE
from tropomi_aot.level3.period import dominant_type
from tropomi_aot.level3.settings import ThinBelow

_USUAL_WAVELENGTH_NM = 388
_MAIN_VARIABLES = (
    "aerosol_optical_thickness",
    "aerosol_optical_thickness_trend_per_decade",
    "white_sky_albedo",
    "nitrogendioxide_tropospheric_column",
    "carbonmonoxide_total_column",
    "ozone_total_vertical_column",
    "aerosol_mid_height",
    "aerosol_index_354_388",
)


class AnyField(NamedTuple):
    """Values with their positions in degrees, all as (row, column)."""

    name: str
    units: str
    wavelength_nm: int | None
    values: Floats
    latitude: Floats
    longitude: Floats
    corners: Floats | None
    """Of a swath's pixels, as (row, column, corner, longitude or latitude)."""
    is_grid: bool
    simulated: bool
    is_thin: Booleans | None = None
    """Of our grids of means, by the default of `thin_below`."""


def read_any_field(path: Path, name: str | None, wavelength_nm: int | None) -> AnyField:
    """Read a variable, by default the product's main one and at 388 nm."""
    with netcdf.open_netcdf(path) as file:
        north, east = (netcdf.require_variable(file, axis) for axis in ("latitude", "longitude"))
        axes = [a for a in dict.fromkeys(north.dimensions + east.dimensions) if a != "time"]
        variable = netcdf.find_variable(file, *([name] if name else _MAIN_VARIABLES))
        if name == "aerosol_type" and TYPE_FRACTION in file.variables:
            fractions = netcdf.read_floats(file[TYPE_FRACTION], [name, *axes])
            values = dominant_type(fractions).astype(np.float32)
        elif variable is None or len(axes) != 2 or not set(axes) <= set(variable.dimensions):
            raise _no_such_field(file, name, axes)
        else:
            values, wavelength_nm = _read_band(file, variable, axes, wavelength_nm)
        assert variable is not None
        latitude, longitude = (
            netcdf.read_floats(one, [a for a in axes if a in one.dimensions])
            for one in (north, east)
        )
        names = "longitude_bounds", "latitude_bounds"
        bounds = [netcdf.find_variable(file, one) for one in names]
        present = [one for one in bounds if one is not None and latitude.ndim == 2]
        corners = [netcdf.read_floats(one, [*axes, one.dimensions[-1]]) for one in present]
        return AnyField(
            variable.name,
            netcdf.text_attribute(variable, "units"),
            wavelength_nm if "wavelength" in variable.dimensions else None,
            values,
            np.broadcast_to(latitude[:, None] if latitude.ndim == 1 else latitude, values.shape),
            np.broadcast_to(longitude, values.shape),
            np.stack(corners, axis=-1) if len(corners) == 2 else None,
            is_grid=latitude.ndim == 1,
            simulated=is_simulated(file) or netcdf.text_attribute(file, "simulated") == "1",
            is_thin=_thin_cells(path, file, wavelength_nm),
        )


def _thin_cells(path: Path, file: netCDF4.Dataset, wavelength_nm: int | None) -> Booleans | None:
    if netcdf.text_attribute(file, netcdf.KIND_ATTRIBUTE) != "level3":
        return None
    [header] = read_headers([path])
    _, seen_km2, days = read_support(file, wavelength_nm or _USUAL_WAVELENGTH_NM, WHOLE)
    return ThinBelow().cells(seen_km2, days, header.grid.cell_area_km2, header.span.days)


def _read_band(
    file: netCDF4.Dataset, variable: Variable, axes: list[str], wavelength_nm: int | None
) -> tuple[Floats, int | None]:
    if "wavelength" not in variable.dimensions:
        if wavelength_nm:
            raise netcdf.variable_error(variable, "has no wavelengths")
        return netcdf.read_floats(variable, axes), None
    wavelength_nm = wavelength_nm or _USUAL_WAVELENGTH_NM
    return netcdf.read_floats(variable, axes, select_band(file, wavelength_nm)), wavelength_nm


def _no_such_field(file: netCDF4.Dataset, name: str | None, axes: list[str]) -> InputError:
    group = file.groups.get("PRODUCT", file)
    names = [key for key, one in group.variables.items() if set(axes) <= set(one.dimensions)]
    lack = f"has no map of {name}" if name else "has no variable that is drawn by default"
    return InputError(file.filepath(), f"{lack}; --variable may be {', '.join(names[:12])}")
