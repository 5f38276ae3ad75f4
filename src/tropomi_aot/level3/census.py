"""Counting a region's pixels by outcome, and our cloud test's agreement with a cloud mask."""

from collections import Counter

import numpy as np
import xarray as xr

from tropomi_aot.core.arrays import Booleans, any_along_last
from tropomi_aot.core.flags import OUTCOME_MASK, SKY_UNTESTED, Fallback, Outcome, Sky, Surface
from tropomi_aot.level2.quality import qa_exceeds
from tropomi_aot.scene.granules import REPEATED
from tropomi_aot.scene.region import reaches
from tropomi_aot.scene.region_settings import RegionSettings
from tropomi_aot.scene.surface import is_surface

VARIABLES = (
    *("processing_quality_flags", "input_fallbacks", "qa_value"),
    *("cloud_test", "cloud_fraction", "surface_classification", "aerosol_optical_thickness"),
)
SEEN, RETRIEVED, USABLE, TYPICAL_ALBEDO = "seen", "success", "usable", "typical_land_albedo"

CLEAR_FRACTION, OVERCAST_FRACTION = 0.01, 0.9
MASK_CLASSES = ("clear", "partly_cloudy", "overcast")
"""What a cloud mask says of a pixel; those two cloud fractions part the classes."""
_THIN_AOT, _THICK_AOT, _AOT_NM = 0.3, 0.8, 388
GROUPS = {
    "land": "Land",
    "coast": "Coast",
    "sea": "Sea",
    "thin": f"AOT under {_THIN_AOT}",
    "moderate": f"AOT {_THIN_AOT} to {_THICK_AOT}",
    "thick": f"AOT over {_THICK_AOT}",
}
"""The pixels for which our cloud test is compared with the mask, and their titles."""


def count_pixels(product: xr.Dataset, region: RegionSettings, qa_threshold: float) -> Counter[str]:
    """Count all that were `SEEN`, those of each outcome by its name, and two kinds of `RETRIEVED`.

    The `USABLE` ones pass the threshold. The others may be land with a `TYPICAL_ALBEDO`.
    The counts that compare our cloud test with a cloud mask are named by `keys_of`.
    """
    inside = reaches(product["latitude"].values, product["longitude"].values, region)
    inside &= ~np.asarray(product.get(REPEATED, False))
    outcomes = product["processing_quality_flags"].values[inside] & OUTCOME_MASK
    by_code = np.bincount(outcomes, minlength=OUTCOME_MASK)
    usable = any_along_last(qa_exceeds(product["qa_value"].values, qa_threshold))[inside]
    guessed = product["input_fallbacks"].values[inside] & int(Fallback.TYPICAL_LAND_ALBEDO) != 0
    retrieved = outcomes == Outcome.SUCCESS
    counts = {
        SEEN: len(outcomes),
        **{outcome.name.lower(): by_code[outcome] for outcome in Outcome},
        USABLE: (retrieved & usable).sum(),
        TYPICAL_ALBEDO: (retrieved & ~usable & guessed).sum(),
        **(_count_agreement(product, inside) if "cloud_test" in product else {}),
    }
    return Counter({name: int(count) for name, count in counts.items() if count})


def keys_of(mask_class: str, group: str) -> tuple[str, str]:
    """Name two counts: the pixels that our cloud test judged, and those that it found clear."""
    return f"mask_{mask_class}_{group}", f"mask_{mask_class}_{group}_passed"


def _count_agreement(product: xr.Dataset, inside: Booleans) -> dict[str, int]:
    verdict, fraction = product["cloud_test"].values, product["cloud_fraction"].values
    both, passed = inside & (verdict != SKY_UNTESTED) & np.isfinite(fraction), verdict == Sky.CLEAR
    clear, overcast = fraction <= CLEAR_FRACTION, fraction > OVERCAST_FRACTION
    aot = product["aerosol_optical_thickness"].sel(wavelength=_AOT_NM).values
    aot = np.where(clear, aot, np.nan)  # under cloud it tells nothing of the aerosol
    groups = (
        is_surface(product, Surface.LAND),
        is_surface(product, Surface.COAST, Surface.SOME_WATER),
        is_surface(product, Surface.WATER),
        aot < _THIN_AOT,
        (aot >= _THIN_AOT) & (aot <= _THICK_AOT),
        aot > _THICK_AOT,
    )
    counts = {}
    for name, in_class in zip(MASK_CLASSES, (clear, ~clear & ~overcast, overcast), strict=True):
        for group, in_group in zip(GROUPS, groups, strict=True):
            chosen, (all_key, passed_key) = both & in_class & in_group, keys_of(name, group)
            counts[all_key] = int(np.count_nonzero(chosen))
            counts[passed_key] = int(np.count_nonzero(chosen & passed))
    return counts
