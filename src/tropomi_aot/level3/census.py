"""What became of the pixels in a campaign's region."""

from collections import Counter

import numpy as np
import xarray as xr

from tropomi_aot.core.arrays import any_along_last
from tropomi_aot.core.flags import OUTCOME_MASK, Fallback, Outcome
from tropomi_aot.retrieval.quality import qa_exceeds
from tropomi_aot.scene.region import reaches
from tropomi_aot.scene.region_settings import RegionSettings

VARIABLES = ("processing_quality_flags", "input_fallbacks", "qa_value")
SEEN, RETRIEVED, USABLE, TYPICAL_ALBEDO = "seen", "success", "usable", "typical_land_albedo"


def count_pixels(product: xr.Dataset, region: RegionSettings, qa_threshold: float) -> Counter[str]:
    """Count all that were `SEEN`, those of each outcome by its name, and two kinds of `RETRIEVED`.

    The `USABLE` ones pass the threshold. The others may be land with a `TYPICAL_ALBEDO`.
    """
    inside = reaches(product["latitude"].values, product["longitude"].values, region)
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
    }
    return Counter({name: int(count) for name, count in counts.items() if count})
