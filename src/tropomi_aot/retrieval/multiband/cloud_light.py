"""What clouds add to the reflectance y of the clear pixels beside them.

    (1) dy = c * (blue * r / r[354 nm] + white * (0.55 - y))

c is the cloud cover nearby. The first term is the clouds' light that the air scatters into view
(Marshak et al. 2008, doi:10.1029/2007JD009196), and r is the albedo of that air. The second is
cloud within the pixel that the mask has missed. `multiday` fits the two amplitudes.
"""

import numpy as np
import xarray as xr
from scipy.ndimage import convolve1d

from tropomi_aot.core.arrays import Floats
from tropomi_aot.core.constants import WAVELENGTHS_NM
from tropomi_aot.core.flags import SKY_UNTESTED, Sky
from tropomi_aot.physics.gases import rayleigh_thickness
from tropomi_aot.scene.screening import viirs_cloud_fraction
from tropomi_aot.scene.settings import ScreeningSettings

AMPLITUDES, AMPLITUDE_SPREADS = np.array([0.04, 0.06]), np.array([0.025, 0.05])
"""Of blue and white where nothing is known, and how they vary from region to region."""
DAILY_SHARE = 0.5
"""By this share each of them varies from pixel to pixel."""

_CLOUD_REFLECTANCE = 0.55
_RAYLEIGH = np.array([rayleigh_thickness(nm) for nm in WAVELENGTHS_NM])
_AIR_ALBEDO = _RAYLEIGH / (_RAYLEIGH + 4 / 3)  # in the two-stream approximation
_WEIGHTS = np.exp(-np.abs(np.arange(-6, 7)) / 2.5)  # by the distance in pixels
_COVER_OF_CLOUDY = 0.6  # of a pixel that a test calls so


def cloud_nearby(scene: xr.Dataset, settings: ScreeningSettings) -> Floats:
    """Return c of eq. 1 by pixel, from VIIRS or else from the test that screens the pixels.

    Only the pixel's own scanline counts, so that no result depends on where a region cuts an orbit.
    """
    sky, cover = scene["cloud_test"].values, viirs_cloud_fraction(scene, settings)
    own = np.where(sky == SKY_UNTESTED, np.nan, _COVER_OF_CLOUDY * (sky == Sky.CLOUDY))
    if settings.without_viirs == "effective_fraction":
        effective = scene["effective_cloud_fraction"].values
        is_cloudy = effective >= settings.effective_cloud_fraction_max
        own = np.where(np.isnan(effective), own, _COVER_OF_CLOUDY * is_cloudy)
    return mean_nearby(np.where(np.isnan(cover), own, cover))


def mean_nearby(field: Floats) -> Floats:
    """Return the weighted mean of each pixel's neighbours along its scanline, leaving out NaN."""
    total, weight = (
        convolve1d(one, _WEIGHTS, output=np.float32, mode="constant")
        for one in (np.nan_to_num(field), np.isfinite(field).astype(np.float32))
    )
    return np.asarray(total / np.maximum(weight, 1))


def spectra(nearby: Floats, reflectance: Floats) -> Floats:
    """Return the derivatives of eq. 1 by the amplitudes, as (pixel, band, blue or white)."""
    both = np.broadcast_arrays(_AIR_ALBEDO / _AIR_ALBEDO[0], _CLOUD_REFLECTANCE - reflectance)
    return np.asarray(nearby[:, None, None] * np.stack(both, axis=-1))
