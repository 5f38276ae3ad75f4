"""The OMI climatology of surface reflectivity (OMLER), an HDF-EOS5 file."""

from pathlib import Path

import numpy as np

from tropomi_aot.core.arrays import Floats
from tropomi_aot.core.constants import WAVELENGTHS_NM
from tropomi_aot.io import quantities
from tropomi_aot.io.ancillary.maps import MapSampler, read_axis, select_band
from tropomi_aot.io.ancillary.months import select_month
from tropomi_aot.io.netcdf import open_netcdf, require_variable

VARIABLE = "MonthlyMinimumSurfaceReflectance"


def read_omi_ler(path: Path, month: int, latitude: Floats, longitude: Floats) -> Floats:
    """Return the albedo with the bands along a new last axis; NaN where the file has none."""
    with open_netcdf(path) as file:
        ler = require_variable(file, VARIABLE)
        first_latitude = read_axis(require_variable(file, "latitude"), quantities.LATITUDE)[0]
        sampler = MapSampler(file, latitude, longitude, edges=abs(first_latitude) == 90)
        of_month = select_month(ler, month)
        bands = (of_month | select_band(file, nm) for nm in WAVELENGTHS_NM)
        stored = np.stack([sampler.sample(ler, select) for select in bands], axis=-1)
        # HDF-EOS has its own names for these, which netCDF does not apply.
        scale, offset, missing = (
            np.float32(np.ravel(getattr(ler, name, default))[0])
            for name, default in (("ScaleFactor", 1), ("Offset", 0), ("MissingValue", np.nan))
        )
        stored[stored == missing] = np.nan
        return np.clip(quantities.ALBEDO.convert(stored * scale + offset, ler), 0, 1)
