"""What a model may know of a pixel.

Position, date and station are not among it, nor what would stand in for them: ozone, carbon
monoxide, surface pressure, and the number of overpasses behind a fitted surface.
"""

from collections.abc import Callable

import numpy as np
import xarray as xr

from tropomi_aot.core.arrays import Floats, Integers
from tropomi_aot.core.flags import SURFACE_MASK, Sky, Surface
from tropomi_aot.level2.spectra import unclipped
from tropomi_aot.level2.variables import UNCLIPPED
from tropomi_aot.physics.geometry import cos_scattering_angle, relative_azimuth_deg
from tropomi_aot.retrieval.multiband.cloud_light import mean_nearby

AOT = "aerosol_optical_thickness"
PRECISION = f"{AOT}_precision"
_SSA, _SURFACE = "single_scattering_albedo", "surface_reflectance_diffuse"
_ANGLES = [f"{one}_{kind}_angle" for kind in ("zenith", "azimuth") for one in ("solar", "viewing")]
_AS_THEY_ARE = (
    "absorbing_aerosol_index",
    "reduced_chi_square",
    "dust_probability",
    "smoke_probability",
    "absorbing_pollution_probability",
    "mixed_part",
    "aerosol_type",
    *_ANGLES[:2],
)
VARIABLES = (
    "latitude",  # only for the shape
    *(AOT, UNCLIPPED, PRECISION, _SSA, _SURFACE, "surface_reflectance_direct", "scene_ler"),
    *("aerosol_reflectance", "cloud_fraction", "cloud_test", "surface_classification"),
    *_AS_THEY_ARE,
    *_ANGLES[2:],
)
"""Those of a product that are read, as far as it has them."""


class _Pixels:
    """Some pixels of a product."""

    def __init__(self, product: xr.Dataset, flat_index: Integers) -> None:
        self._product, self._index = unclipped(product), flat_index

    def __call__(self, name: str, nm: int = 0) -> Floats:
        return self._field(name, nm).take(self._index)

    def rise(self, name: str, from_nm: int, to_nm: int) -> Floats:
        return self(name, to_nm) - self(name, from_nm)

    def aot_nearby(self) -> Floats:
        return self._nearby(self._field(AOT, 494))

    def cloud_nearby(self) -> Floats:
        mask, test = self._field("cloud_fraction"), self._field("cloud_test")
        return self._nearby(np.where(np.isnan(mask), test == Sky.CLOUDY, mask))

    def scattering_angle(self) -> Floats:
        solar, viewing, *azimuths = map(self, _ANGLES)
        cosine = cos_scattering_angle(solar, viewing, relative_azimuth_deg(*azimuths))
        return np.asarray(np.degrees(np.arccos(cosine)))

    def _field(self, name: str, nm: int = 0) -> Floats:
        if name not in self._product:
            return np.full(self._product["latitude"].shape, np.nan, np.float32)
        band = np.abs(self._product["wavelength"].values - nm).argmin()
        return self._product[name].values[..., band] if nm else self._product[name].values

    def _nearby(self, field: Floats) -> Floats:
        """Only the pixel's own scanline counts, so that a region may cut an orbit anywhere."""
        return mean_nearby(field).take(self._index)


def _as_it_is(name: str) -> Callable[[_Pixels], Floats]:
    return lambda p: p(name)


INPUTS: dict[str, Callable[[_Pixels], Floats]] = {
    "aot_494": lambda p: p(AOT, 494),
    "aot_slope": lambda p: p.rise(AOT, 494, 388) / (np.abs(p(AOT, 494)) + 0.1),
    "aot_precision": lambda p: p(PRECISION, 494) / (np.abs(p(AOT, 494)) + 0.3),
    "aot_above_neighbours": lambda p: p(AOT, 494) - p.aot_nearby(),
    "ssa_388": lambda p: p(_SSA, 388),
    "ssa_rise_to_494": lambda p: p.rise(_SSA, 388, 494),
    "reflectivity_388": lambda p: p("scene_ler", 388),
    "aerosol_reflectance_388": lambda p: p("aerosol_reflectance", 388),
    "aerosol_reflectance_rise_from_354": lambda p: p.rise("aerosol_reflectance", 354, 388),
    "aerosol_reflectance_rise_to_494": lambda p: p.rise("aerosol_reflectance", 388, 494),
    "surface_388": lambda p: p(_SURFACE, 388),
    "surface_494": lambda p: p(_SURFACE, 494),
    "surface_anisotropy": lambda p: p("surface_reflectance_direct", 494) - p(_SURFACE, 494),
    "scattering_angle": _Pixels.scattering_angle,
    "cloud_nearby": _Pixels.cloud_nearby,
    "water": lambda p: p("surface_classification").astype(int) & SURFACE_MASK == Surface.WATER,
    **{name: _as_it_is(name) for name in _AS_THEY_ARE},
}


def inputs_at(product: xr.Dataset, flat_index: Integers) -> Floats:
    """Return `INPUTS` as (pixel, input), with NaN for what the product lacks. Angles in degrees."""
    pixels = _Pixels(product, flat_index)
    return np.stack([value(pixels) for value in INPUTS.values()], axis=1, dtype=np.float32)
