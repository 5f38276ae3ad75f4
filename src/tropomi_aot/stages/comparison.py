"""The steps that compare a campaign's products with those of others."""

from datetime import date
from pathlib import Path
from typing import Any

from tropomi_aot.core.settings import fingerprint
from tropomi_aot.sources.files import InputFile
from tropomi_aot.stages import Campaign, Facts, Job, identify, stage
from tropomi_aot.validation.satellites.settings import SOURCE_TITLES, ComparisonSettings


def comparing(facts: Facts, job: Job) -> dict[str, Any]:
    """Return the settings of `comparison` without its folders, which may move."""
    return facts.config.comparison.changed(but=SOURCE_TITLES)


def other_products(facts: Facts, job: Job) -> dict[str, list[str]]:
    """Identify, by product, the files that a day is compared with. Purged ones still count."""
    assert job.day is not None
    campaign, receipt = facts.campaign, facts.receipt(job) if job.algorithm else None
    found = campaign.comparison_files.of(job.day, (o.number for o in campaign.orbits_of(job.day)))
    used = receipt.uses.get("plan.other_products", {}) if receipt and receipt.succeeded else {}
    files = {}
    for source in (one for one in SOURCE_TITLES if getattr(facts.config.comparison, one)):
        now = sorted(identify([InputFile.on_disk(path, path)]) for path in found.get(source, ()))
        files[source] = used[source] if set(now) < set(used.get(source, ())) else now
    return {source: some for source, some in files.items() if some}


def compared_days(facts: Facts, job: Job) -> str:
    """Identify the days that have files to be compared with."""
    jobs = (Job.on(day, "compare", job.algorithm) for day in facts.campaign.days)
    return fingerprint([str(one.day) for one in jobs if other_products(facts, one)])


def _has_both_sides(facts: Facts, job: Job) -> bool:
    assert job.day is not None
    is_to_come = "official" in facts.campaign.common_downloads and not facts.has_downloaded
    has_theirs = is_to_come or other_products(facts, job)
    return bool(has_theirs and facts.usable_orbits(job.day, job.algorithm))


@stage(
    version=3,
    uses=[comparing, "regions", other_products, Facts.orbits],
    runtime_min=30,
    wanted=_has_both_sides,
)
def compare(
    campaign: Campaign, day: date, products: list[Path], pairs: Path, sums: Path
) -> list[str]:
    """Store the pairs and the sums of one day."""
    from tropomi_aot.campaign.comparing import compare_official, compare_satellite, orbit_of
    from tropomi_aot.io.products.provenance import Provenance
    from tropomi_aot.io.products.stored_table import write_table
    from tropomi_aot.validation.satellites.tally import Tally

    settings, tally, warnings = campaign.config.comparison, Tally(campaign.config.regions), []
    ordered = sorted(products, key=orbit_of)
    by_source = campaign.comparison_files.of(day, map(orbit_of, ordered))
    for source, files in by_source.items():
        if source == "official":
            warnings += compare_official(tally, ordered, files, settings)
        else:
            compare_satellite(tally, ordered, source, files, settings)
    others = [path for files in by_source.values() for path in files]
    attributes = Provenance.of(ordered, _described(settings), others).attributes
    write_table(pairs, tally.pairs(), "comparison", **attributes)
    write_table(sums, tally.sums().assign(month=f"{day:%Y-%m}"), "comparison", **attributes)
    return warnings


@stage(uses=[comparing, compared_days, Facts.orbits], runtime_min=60, sums_up="compare")
def summarise_comparison(
    campaign: Campaign,
    sums: list[Path],
    pairs: list[Path],
    digest: Path,
    monthly: Path,
    statistics: Path,
) -> None:
    """Write the statistics of all days as CSV, and a sample of their pairs for the report."""
    import pandas as pd

    from tropomi_aot.io.products.provenance import Provenance
    from tropomi_aot.io.products.stored_table import read_table, write_table
    from tropomi_aot.validation.satellites.summary import Digest, comparison_statistics

    config = campaign.config
    sample = Digest(config.comparison, config.regions, len(pairs))
    for path in pairs:
        sample.add(read_table(path, "comparison"))
    table = pd.concat([read_table(path, "comparison") for path in sums], ignore_index=True)
    provenance = Provenance.of(sums, _described(config.comparison))
    write_table(digest, sample.table(), "comparison", **provenance.attributes)
    provenance.write_beside(monthly, comparison_statistics(table, by=["month"]))
    provenance.write_beside(statistics, comparison_statistics(table))


def _described(settings: ComparisonSettings) -> dict[str, Any]:
    return settings.model_dump(exclude={str(source) for source in SOURCE_TITLES})
