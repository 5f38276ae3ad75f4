"""The official L2__AER_OT, as far as it is compared with ours.

Its layout is from S5P-PAL's product definition and the ATBD, which disagree, so both are read.
"""

from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr

from tropomi_aot.core.constants import PIXEL, WAVELENGTHS_NM
from tropomi_aot.core.errors import InputError
from tropomi_aot.io.netcdf import ValidValues, axes_of, read_array, read_floats, require_variable
from tropomi_aot.io.s5p.common import is_simulated, open_product, read_scanline_times
from tropomi_aot.io.s5p.names import Product

_SPECTRAL = (*PIXEL, "wavelength")
_AXES = {
    "latitude": PIXEL,
    "longitude": PIXEL,
    "latitude_bounds": (*PIXEL, "corner"),
    "longitude_bounds": (*PIXEL, "corner"),
    "aerosol_optical_thickness": _SPECTRAL,
    "single_scattering_albedo": _SPECTRAL,
}
_SAME_BAND_NM = 1.0


def read_official(path: Path) -> xr.Dataset:
    """Read an orbit at our wavelengths, of which those that it lacks are NaN."""
    with open_product(path, Product.AOT) as file:
        product = xr.Dataset({name: _read(file, name, axes) for name, axes in _AXES.items()})
        qa_value = read_qa_value(file)
        product["qa_value"] = qa_value.set_dims({axis: product.sizes[axis] for axis in _SPECTRAL})
        product["time"] = "scanline", read_scanline_times(file)
        product.attrs["simulated"] = is_simulated(file)
        wavelength_nm = _read(file, "wavelength", ("wavelength",)).values
    apart_nm = np.nan_to_num(np.abs(np.subtract.outer(WAVELENGTHS_NM, wavelength_nm)), nan=np.inf)
    shared = (apart_nm <= _SAME_BAND_NM).any(axis=1)
    if not shared.any():
        raise InputError(path, f"has none of the wavelengths {WAVELENGTHS_NM}")
    bands = product.isel(wavelength=apart_nm.argmin(axis=1)[shared])
    bands = bands.assign_coords(wavelength=np.array(WAVELENGTHS_NM)[shared])
    return bands.reindex(wavelength=list(WAVELENGTHS_NM), copy=False)


def read_qa_value(file: netCDF4.Dataset) -> xr.Variable:
    """Read the quality, from 0 to 1, by pixel and, if the file has it so, by wavelength."""
    variable = require_variable(file, "qa_value")
    # The definition gives each wavelength a qa_value; the ATBD's table 8 gives one to all.
    axes = _SPECTRAL if "wavelength" in axes_of(variable) else PIXEL
    stored = read_array(variable, axes, masked=False)
    values = ValidValues.of(variable).as_floats(stored)
    if stored.dtype.kind != "f":
        values *= np.float32(getattr(variable, "scale_factor", 0.01))
    # Floats run from 0 to 1, even beside the scale_factor that the other products' bytes have.
    elif 2 * np.count_nonzero((values > 1) & (values <= 100)) > np.count_nonzero(values > 0):
        values /= 100
    return xr.Variable(axes, np.where((values >= 0) & (values < 1.005), values, np.nan))


def _read(file: netCDF4.Dataset, name: str, axes: tuple[str, ...]) -> xr.Variable:
    return xr.Variable(axes, read_floats(require_variable(file, name), axes))
