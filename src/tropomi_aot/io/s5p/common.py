"""What all Sentinel-5P files have in common."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd

from tropomi_aot.core.arrays import Floats, Times
from tropomi_aot.core.constants import PIXEL
from tropomi_aot.core.errors import InputError
from tropomi_aot.io.netcdf import (
    Variable,
    find_variable,
    open_netcdf,
    plain_name,
    read_array,
    refuse_oversized,
    require_variable,
    text_attribute,
    variable_error,
)
from tropomi_aot.io.quantities import LATITUDE, LONGITUDE, Quantity
from tropomi_aot.io.s5p.names import Product, ProductName
from tropomi_aot.io.s5p.scanlines import ALL, Choose, Scanlines

EPOCH = np.datetime64("2010-01-01", "ms")
MOST_USUAL_PIXELS = 2_000_000
"""An orbit has 1.9 million."""

_MICROSECONDS = {
    "day": 86_400e6,
    "hour": 3600e6,
    "minute": 60e6,
    "second": 1e6,
    "millisecond": 1e3,
    "microsecond": 1,
    "nanosecond": 1e-3,
}
_LONGEST_US = 1e17
_BAND_3_TO_4_NM = 400

# NO2 comes before the aerosol index, of which it holds a copy.
_TELLTALE_VARIABLES = {
    "cloud_fraction_crb_nitrogendioxide_window": Product.NO2,
    "nitrogendioxide_tropospheric_column": Product.NO2,
    "carbonmonoxide_total_column": Product.CO,
    "ozone_total_vertical_column": Product.OZONE,
    "aerosol_type": Product.AOT,
    "aerosol_mid_pressure": Product.LAYER_HEIGHT,
    "aerosol_index_354_388": Product.AEROSOL_INDEX,
}


def identify(file: netCDF4.Dataset) -> str | None:
    """Return the product type that a file holds, whatever it is called."""
    groups = [*file.groups, *(name for name in file.variables if plain_name(name) != name)]
    groups = [name.upper().lstrip("_.") for name in groups]
    for group in groups:
        if band := re.match(r"BAND(\d)_(RADIANCE|IRRADIANCE|NPPC)", group):
            return {
                "RADIANCE": f"L1B_RA_BD{band[1]}",
                "IRRADIANCE": Product.IRRADIANCE if int(band[1]) < 7 else "L1B_IR_SIR",
                "NPPC": f"L2__NP_BD{band[1]}",
            }[band[2]]
    if not any(group.startswith("PRODUCT") for group in groups):
        return None
    if name := ProductName.parse(text_attribute(file, "id")):
        return name.product
    telltale = find_variable(file, *_TELLTALE_VARIABLES)
    return None if telltale is None else _TELLTALE_VARIABLES[plain_name(telltale.name).lower()]


def _identify_flat(file: netCDF4.Dataset, expected: str) -> str | None:
    """Recognise a product that was saved without its groups, if it is the expected one."""
    if file.groups:
        return None
    telltales = [name for name, product in _TELLTALE_VARIABLES.items() if product == expected]
    if expected == Product.VIIRS_CLOUD:
        telltales += ["vcm_confidently_clear", "ecm_confidently_clear"]
    if expected in (Product.BAND3, Product.BAND4) and "nominal_wavelength" in file.variables:
        refuse_oversized(wavelength := file["nominal_wavelength"])
        is_band3 = np.ma.median(wavelength[:]) < _BAND_3_TO_4_NM
        return Product.BAND3 if is_band3 else Product.BAND4
    return expected if find_variable(file, *telltales) is not None else None


def own_name(path: Path) -> ProductName | None:
    """Return the product name in a Sentinel-5P file's metadata, if there is one."""
    with open_netcdf(path) as file:
        header: Any = file
        for group in ("METADATA", "ESA_METADATA", "earth_explorer_header", "fixed_header"):
            header = header.groups.get(group, header)
        return ProductName.within(text_attribute(file, "id") + text_attribute(header, "File_Name"))


def is_empty(file: netCDF4.Dataset) -> bool:
    """Tell whether a file is an empty subset, as of a region that the orbit did not cross."""
    return not file.groups and not file.variables


def is_simulated(file: netCDF4.Dataset) -> bool:
    """Tell whether a file says of itself that it is simulated."""
    texts = (text_attribute(file, name) for name in ("comment", "title"))
    return any(text.lower().startswith("simulated") for text in texts)


@contextmanager
def open_product(path: Path, product: str) -> Iterator[netCDF4.Dataset]:
    """Open a file that must hold this product, of the orbit that its name gives."""
    with open_netcdf(path) as file:
        found = identify(file) or _identify_flat(file, product)
        if found != product and not (is_empty(file) and product.startswith("L2")):
            holds = f"the product {found}" if found else "no Sentinel-5P product"
            raise InputError(path, f"holds {holds}; expected {product}")
        name, orbit = ProductName.within(path.name), text_attribute(file, "orbit")
        if name and orbit.isdigit() and int(orbit) != name.orbit:
            raise InputError(path, f"holds orbit {orbit}, although its name says {name.orbit}")
        yield file


def read_quantity(
    group: netCDF4.Dataset,
    name: str,
    quantity: Quantity,
    axes: Sequence[str] = PIXEL,
    lines: Scanlines = ALL,
) -> Floats:
    """Read a variable that must exist, in our unit."""
    variable = require_variable(group, name)
    if variable.dtype.kind == "i" and abs(getattr(variable, "_FillValue", 0)) > 2**64:
        cause = "was packed into integers without its fill value, as `ncpdq` does, so missing "
        raise variable_error(variable, cause + "values pass for real ones. Use the original")
    return quantity.convert(lines.floats(variable, axes), variable)


def read_positions(
    group: netCDF4.Dataset, choose: Choose | None
) -> tuple[dict[str, Floats], Scanlines]:
    """Return the latitude and longitude of all pixels, and the scanlines chosen by them."""
    quantities = {"latitude": LATITUDE, "longitude": LONGITUDE}
    refuse_oversized(require_variable(group, "latitude"), harmless=MOST_USUAL_PIXELS)
    positions = {name: read_quantity(group, name, one) for name, one in quantities.items()}
    return positions, Scanlines(choose(*positions.values())) if choose else ALL


def read_scanline_times(group: netCDF4.Dataset) -> Times:
    """Return the time of each scanline, in whatever CF units it is saved; NaT if it is missing."""
    delta = require_variable(group, "delta_time")
    offset, epoch = _read_time(delta, ("scanline",), "milliseconds")
    if epoch is None:
        if (abs(offset) > np.timedelta64(3, "D")).any():
            raise variable_error(delta, "is not in milliseconds: it spans more than days")
        reference = require_variable(group, "time")
        since, epoch = _read_time(reference, (), "seconds since 2010-01-01")
        if epoch is None or np.isnat(since):
            raise variable_error(reference, "has no value, or does not say since when it counts")
        epoch += since
    times: Times = (epoch + offset + np.timedelta64(500, "us")).astype("datetime64[ms]")
    return times


def _read_time(variable: Variable, axes: Sequence[str], usual: str) -> tuple[Any, Any]:
    """Return the values as durations, and the moment from which they count, if one is named."""
    units = text_attribute(variable, "units") or usual
    unit, _, since = units.partition(" since ")
    try:
        step_us = _MICROSECONDS[unit.strip().lower().removesuffix("s")]
        # The specification's own placeholder stands in some files.
        is_named = since and not since.lower().startswith("yyyy")
        epoch = np.datetime64(pd.Timestamp(since).value // 1000, "us") if is_named else None
    except (KeyError, ValueError):
        raise variable_error(variable, f"is in '{units}'; expected {usual}") from None
    microseconds = np.ma.filled(read_array(variable, axes).astype(float), np.nan) * step_us
    # xarray stores a missing time as the least 64-bit integer.
    known = np.abs(microseconds) < min(2**62 * step_us, _LONGEST_US)
    offset = np.where(known, np.rint(microseconds), 0).astype("timedelta64[us]")
    return np.where(known, offset, np.timedelta64("NaT", "us")), epoch
