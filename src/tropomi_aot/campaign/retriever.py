"""From a kept scene to an L2 product."""

import json
from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from tropomi_aot.campaign.model.algorithm_inputs import inputs_of, users_files
from tropomi_aot.campaign.model.campaign import Campaign
from tropomi_aot.core.arrays import Floats
from tropomi_aot.core.constants import TROPOMI, UV_BANDS, WAVELENGTHS_NM, AerosolType
from tropomi_aot.core.flags import (
    OUTCOME_MASK,
    SURFACE_MISSING,
    Caution,
    Fallback,
    Outcome,
    Sky,
    SnowIce,
)
from tropomi_aot.core.remembering import remembered
from tropomi_aot.io.checksums import checksum
from tropomi_aot.io.products import scene_additions
from tropomi_aot.io.products.provenance import software_versions
from tropomi_aot.io.products.stored import read_dataset
from tropomi_aot.lut.clean_air import clean_air_of
from tropomi_aot.lut.kinds import Role
from tropomi_aot.lut.table import Table
from tropomi_aot.retrieval.registry import naming, settings_used_by
from tropomi_aot.retrieval.run import run_algorithm
from tropomi_aot.retrieval.settings import SharedSettings
from tropomi_aot.scene.settings import KEEP_HAZE

_ZENITHS = "solar_zenith_angle", "viewing_zenith_angle"
# Outcomes that are rare by nature, so that many of them point at a wrong input.
# Each with the variables of the scene that can cause it.
_SUSPICIOUS = {
    Outcome.IRRADIANCE_MISSING: ("has_irradiance",),
    Outcome.RADIANCE_MISSING: ("reflectance",),
    Outcome.REFLECTANCE_RANGE_ERROR: ("reflectance",),
    Outcome.LER_RANGE_ERROR: ("land_albedo",),
    Outcome.LUT_RANGE_ERROR: (*_ZENITHS, "surface_pressure_hpa"),
    Outcome.OZONE_RANGE_ERROR: ("ozone_du",),
    Outcome.INITIALIZATION_ERROR: (
        *("surface_pressure_hpa", "snow_ice", "surface_classification"),
        *("aerosol_index", "layer_depth_hpa"),
    ),
    Outcome.GEOLOCATION_ERROR: (
        *("latitude", "longitude", *_ZENITHS, "solar_azimuth_angle", "viewing_azimuth_angle"),
        "geolocation_flags",
    ),
    Outcome.CLOUD_ERROR: ("cloud_fraction",),
}
_NO_VALUE = {
    "has_irradiance": 0,
    "snow_ice": SnowIce.MISSING,
    "surface_classification": SURFACE_MISSING,
}
# These are not at fault where they lack as a whole, and something stands in.
_STAND_INS = {
    "surface_pressure_hpa": Fallback.TYPICAL_SURFACE_PRESSURE,
    "snow_ice": Fallback.SNOW_ICE_FROM_BRIGHTNESS,
    "aerosol_index": Fallback.DERIVED_AEROSOL_INDEX,
    "layer_depth_hpa": Fallback.TYPICAL_LAYER_HEIGHT,
}
_SUSPICIOUS_SHARE = 0.2


@remembered
def _load_tables(*paths: Path) -> list[Table]:
    tables = [Table(read_dataset(path, "table")) for path in paths]
    clean_air_of(tables[0])  # which every scene needs
    return tables


class Retriever:
    """An algorithm with a campaign's settings, its tables and its further inputs."""

    def __init__(
        self,
        campaign: Campaign,
        algorithm: str,
        tables: Iterable[Path],
        further: Mapping[str, Path] = {},
    ) -> None:
        """Take the tables in the order of `Campaign.tables_of`, and other inputs by their names."""
        own = campaign.config.of(algorithm)
        self._name, self._algorithm, self._settings = algorithm, own.algorithm, own.retrieval
        self._inputs = inputs_of(campaign.config, algorithm)
        # A rule cannot declare a user's file that is missing or has braces in its path.
        self._files = {**users_files(campaign.config, algorithm), **further}
        loaded = _load_tables(*(path.absolute() for path in tables))
        self.tables = dict(zip(campaign.wanted_tables[algorithm], loaded, strict=True))

    def with_inputs(self, scene: xr.Dataset, day: date) -> xr.Dataset:
        """Return a scene with what the further inputs add."""
        scene = scene.copy()
        for name, one in self._inputs.items():
            if path := self._files.get(name):
                getattr(scene_additions, one.reader)(scene, path, day)
                scene.attrs["inputs"] += f"\n{checksum(path)} {path.name}"
        return scene

    def __call__(self, scene: xr.Dataset, day: date) -> xr.Dataset:
        """Return the L2 product with its attributes."""
        algorithm, settings, tables = self._algorithm, self._settings, self.tables
        scene = self.with_inputs(scene, day)
        product = run_algorithm(algorithm, scene, tables, settings)
        product.attrs = {
            **naming(self._name, algorithm),
            **_describe(scene, product, tables),
            **_origin(scene),
            **_provenance(scene, algorithm, settings),
            "warnings": "; ".join(warnings_of(scene, product, settings)) or "none",
        }
        return product


def warnings_of(scene: xr.Dataset, product: xr.Dataset, settings: SharedSettings) -> list[str]:
    """Return what in a product hints at a wrong input or an unwanted screening."""
    warnings = []
    ratio = scene.attrs["reflectance_388_ratio"]
    if abs(ratio - 1) > settings.screening.reflectance_check_tolerance:
        warnings.append(
            f"the reflectance at 388 nm is {ratio:.3f} times that of AER_AI; see docs/limits.md"
        )
    outcomes = product["processing_quality_flags"].values & OUTCOME_MASK
    for outcome, suspects in _SUSPICIOUS.items():
        share = np.count_nonzero(stopped := outcomes == outcome) / max(outcomes.size, 1)
        if share > _SUSPICIOUS_SHARE:
            taken = np.bitwise_and.reduce(scene["collocation_fallbacks"].values[stopped])
            given = (name for name in suspects if not taken & int(_STAND_INS.get(name, 0)))
            fault = _fault({name: scene[name].values[stopped] for name in given})
            warnings.append(f"{share:.0%} of the pixels end in {outcome.name.lower()}: {fault}")
    fallbacks = product["input_fallbacks"].values
    is_clear = product["cloud_test"].values == Sky.CLEAR
    is_clear &= fallbacks & np.uint32(Fallback.EFFECTIVE_CLOUD_FRACTION) != 0
    flags = product["processing_quality_flags"].values[is_clear]
    lost = np.count_nonzero(flags & np.uint32(Caution.CLOUD_WARNING)) / max(flags.size, 1)
    if lost > _SUSPICIOUS_SHARE and not settings.screening.without_viirs:
        warnings.append(
            f"NO2's effective cloud fraction rejects {lost:.0%} of the pixels that our own test "
            f"finds clear, the haziest first. {KEEP_HAZE}"
        )
    return warnings


def _fault(suspects: Mapping[str, Floats]) -> str:
    """Name the variables that lack values in some pixels, or else give the range of each."""
    missing, ranges = [], []
    for name, values in suspects.items():
        first = values.reshape(len(values), -1)[:, UV_BANDS]
        lacks = np.isnan(first) | (first == _NO_VALUE.get(name, np.nan))
        if lacks.any(axis=1).mean() > _SUSPICIOUS_SHARE:
            missing.append(name.removeprefix("has_"))
        else:
            ranges.append(f"{name} is {np.nanmin(first):.4g} to {np.nanmax(first):.4g}")
    return f"no possible value of {', '.join(missing)}" if missing else ", ".join(ranges)


def _describe(
    scene: xr.Dataset, product: xr.Dataset, tables: Mapping[Role, Table]
) -> dict[str, Any]:
    retrieved = product["aerosol_type"].values > 0
    fallbacks = product["input_fallbacks"].values[retrieved]
    counts = {str(one.name).lower(): np.count_nonzero(fallbacks & int(one)) for one in Fallback}
    return {
        "summary": "Made by tropomi-aot. This is not the official L2__AER_OT product.",
        "retrieved_pixels": int(retrieved.sum()),
        "fallbacks": ", ".join(f"{name}: {n}" for name, n in counts.items() if n) or "none",
        "atmosphere": "climatological: pressure falls off with a scale height of 8 km",
        "irradiance_age_days": int(scene.attrs["irradiance_age_days"]),
        "reflectance_388_ratio": float(scene.attrs["reflectance_388_ratio"]),
        **{
            f"{k.label}_particles": f"{tables[k].attrs['shape']}s"
            for k in AerosolType
            if k in tables
        },
        "tables": "\n".join(str(table.attrs["id"]) for table in tables.values()),
    }


def _origin(scene: xr.Dataset) -> dict[str, Any]:
    """Return the attributes that name the instrument and its measured bands."""
    instrument, simulated = scene.attrs.get("instrument", TROPOMI), scene.attrs["simulated"]
    if "instrument" in scene.attrs:
        source = f"{instrument} reflectances"
    else:
        source = f"Sentinel-5P TROPOMI {scene.attrs.get('light', 'L1B')}"
    return {
        "title": f"{'SIMULATED ' if simulated else ''}{instrument} aerosol optical thickness",
        "source": "simulated input, not a measurement" if simulated else source,
        "simulated": int(simulated),
        "instrument": instrument,
        **{name: scene.attrs[name] for name in ("platform", "sensor") if name in scene.attrs},
        "measured_wavelengths": scene.attrs.get(
            "measured_wavelengths", " ".join(map(str, WAVELENGTHS_NM))
        ),
        "comment": "At a wavelength where `reflectance` has no value, nothing was measured, and "
        "the optical thickness follows from the retrieved aerosol model.",
    }


def _provenance(scene: xr.Dataset, algorithm: str, settings: SharedSettings) -> dict[str, Any]:
    lines = scene.attrs["inputs"].split("\n")
    checksums, names = zip(*(line.split(" ", 1) for line in lines), strict=True)
    all_settings = scene.attrs["settings"] | {"retrieval": settings_used_by(algorithm, settings)}
    return {
        "input_files": list(names),
        "input_checksums": list(checksums),
        "settings": json.dumps(all_settings),
        "software": software_versions(),
    }
