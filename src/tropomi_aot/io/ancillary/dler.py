"""The TROPOMI climatology of directional surface reflectivity (Tilstra et al. 2024)."""

from pathlib import Path
from typing import Literal

import netCDF4
import numpy as np
from numpy.polynomial.polynomial import polyval

from tropomi_aot.core.arrays import Floats
from tropomi_aot.core.constants import WAVELENGTHS_NM
from tropomi_aot.core.errors import InputError
from tropomi_aot.io import quantities
from tropomi_aot.io.ancillary.maps import MapSampler, select_band
from tropomi_aot.io.ancillary.months import select_month
from tropomi_aot.io.netcdf import Variable, open_netcdf, require_variable, variable_error
from tropomi_aot.scene.settings import DlerSettings

_LARGEST_DIRECTIONAL_TERM = 0.5
_FOREST_BAND_NM = 772
_TEST_ANGLE_DEG = 50.0
_LEAST_CONTRAST = 0.005


def read_dler(
    path: Path,
    month: int,
    latitude: Floats,
    longitude: Floats,
    eastward_viewing_deg: Floats,
    settings: DlerSettings,
) -> Floats:
    """Return the albedo with the bands along a new last axis; NaN where the file has none.

    `eastward_viewing_deg` is the viewing zenith angle, negative on the west side of the swath.
    """
    angle_deg = eastward_viewing_deg * (1 if settings.positive_side == "east" else -1)
    bands = []
    with open_netcdf(path) as file:
        ler = require_variable(file, settings.variable)
        sampler = MapSampler(file, latitude, longitude)
        of_month = select_month(ler, month)
        for wavelength_nm in WAVELENGTHS_NM:
            select = of_month | select_band(file, wavelength_nm)
            albedo = quantities.ALBEDO.convert(sampler.sample(ler, select), ler)
            if settings.directional:
                polynomial = require_variable(file, settings.polynomial_variable)
                albedo += _directional_term(polynomial, sampler, select, angle_deg)
            bands.append(np.clip(albedo, 0, 1))
    return np.stack(bands, axis=-1)


def _directional_term(
    polynomial: Variable, sampler: MapSampler, select: dict[str, int], angle_deg: Floats
) -> Floats:
    powers = [axis for axis in polynomial.dimensions if axis not in (*select, *sampler.axes)]
    if len(powers) != 1:
        raise variable_error(polynomial, "needs one axis of coefficients besides those of the LER")
    coefficients = np.moveaxis(sampler.sample(polynomial, select, powers), -1, 0)
    term = np.asarray(polyval(angle_deg, coefficients, tensor=False))
    term[np.isnan(term)] = 0
    if np.count_nonzero(np.abs(term) > _LARGEST_DIRECTIONAL_TERM) > np.count_nonzero(term) / 10:
        raise variable_error(
            polynomial, "gives implausible albedos as a polynomial in the viewing angle in degrees"
        )
    return term


def find_positive_side(
    file: netCDF4.Dataset, settings: DlerSettings
) -> Literal["east", "west"] | None:
    """Tell on which side of the swath the file counts angles positive, if it shows that.

    Forest is brighter in backscatter. In the early afternoon the Sun is to the west, so the
    brighter side of the swath over the Amazon is the east.
    """
    latitude, longitude = np.meshgrid(np.linspace(-6, 0, 25), np.linspace(-72, -62, 41))
    try:
        polynomial = require_variable(file, settings.polynomial_variable)
        select = select_month(polynomial, 9) | select_band(file, _FOREST_BAND_NM)
    except InputError:
        return None
    sampler = MapSampler(file, latitude, longitude)
    angles_deg = (np.full(latitude.shape, sign * _TEST_ANGLE_DEG) for sign in (1, -1))
    positive, negative = (_directional_term(polynomial, sampler, select, one) for one in angles_deg)
    contrast = np.median(positive - negative)
    if abs(contrast) < _LEAST_CONTRAST:
        return None
    return "east" if contrast > 0 else "west"
