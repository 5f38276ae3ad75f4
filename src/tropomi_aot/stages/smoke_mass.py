"""The steps that weigh the smoke in the stratosphere."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from statistics import fmean
from typing import Any

from tropomi_aot.core.errors import InputError
from tropomi_aot.retrieval.tropomaer.settings import StratosphereSettings, TropomaerSettings
from tropomi_aot.stages import Campaign, Facts, Job, stage


def stratosphere(facts: Facts, job: Job) -> Any:
    """Return the settings of stratospheric smoke, if a job's algorithm has them switched on."""
    return facts.retrieval(job)["settings"].get("tropomaer", {}).get("stratosphere")


def _has_smoke_products(facts: Facts, job: Job) -> bool:
    assert job.day is not None
    return stratosphere(facts, job) is not None and bool(
        facts.usable_orbits(job.day, job.algorithm)
    )


@stage(version=2, uses=[stratosphere, Facts.orbits], wanted=_has_smoke_products)
def weigh_smoke(
    campaign: Campaign, algorithm: str, day: date, products: list[Path], output: Path
) -> None:
    """Write a day's mass by cell, at the middle of the range of densities."""
    from tropomi_aot.io.products.aer_ot import read_product
    from tropomi_aot.io.products.provenance import Provenance
    from tropomi_aot.io.products.stored import write_dataset
    from tropomi_aot.level3.smoke_mass import INPUT_NAMES, smoke_mass
    from tropomi_aot.scene.granules import each_pixel_once

    settings = _settings_of(campaign, algorithm)
    ordered = sorted(products, key=lambda path: path.name)
    simulated = any(read_product(path, []).attrs["simulated"] for path in ordered)
    orbits = each_pixel_once(read_product(path, INPUT_NAMES) for path in ordered)
    grids = smoke_mass(orbits, fmean(settings.densities_g_cm3)).assign_attrs(
        title=f"Mass of stratospheric smoke{' from SIMULATED input' if simulated else ''}",
        day=str(day),
        simulated=int(simulated),
        **Provenance.of(ordered, settings.model_dump(mode="json")).attributes,
    )
    write_dataset(output, grids, "smoke_mass")


@stage(uses=[stratosphere, Facts.orbits], memory_mb=1000, runtime_min=20, sums_up="weigh_smoke")
def sum_smoke(campaign: Campaign, algorithm: str, days: list[Path], masses: Path) -> None:
    """Write the mass of each day as CSV."""
    import pandas as pd

    from tropomi_aot.io.products.provenance import Provenance

    settings = _settings_of(campaign, algorithm)
    table = pd.DataFrame([row for path in days for row in _rows(path, settings)])
    Provenance.of(days, settings.model_dump(mode="json")).write_beside(masses, table)


def _settings_of(campaign: Campaign, algorithm: str) -> StratosphereSettings:
    own = campaign.config.of(algorithm).retrieval.section(TropomaerSettings)
    if (settings := own.stratosphere) is None:
        raise InputError(campaign.workdir, "the campaign file has no section 'stratosphere'")
    return settings


def _rows(path: Path, settings: StratosphereSettings) -> Iterator[dict[str, object]]:
    from tropomi_aot.io.products.stored import read_dataset
    from tropomi_aot.level3.smoke_mass import SKIES

    grids = read_dataset(path, "smoke_mass", ["smoke_mass"])
    by_sky = grids["smoke_mass"].astype(float).sum(["latitude", "longitude"]).values
    low, high = (one / grids.attrs["density_g_cm3"] for one in sorted(settings.densities_g_cm3))
    for sky, mass_kt in zip((*SKIES, "total"), (*by_sky, by_sky.sum()), strict=True):
        yield {
            "day": grids.attrs["day"],
            "sky": sky,
            "mass_kt": mass_kt,
            "mass_kt_low": low * mass_kt,
            "mass_kt_high": high * mass_kt,
            "simulated": bool(grids.attrs["simulated"]),
        }
