"""The steps that compare a campaign's products with AERONET."""

import json
from datetime import date, datetime, timedelta
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tropomi_aot.campaign.model.input_paths import aeronet_path, validation_of
from tropomi_aot.core import layout
from tropomi_aot.core.settings import fingerprint
from tropomi_aot.core.spelling import folded
from tropomi_aot.io.atomic import write_text
from tropomi_aot.io.reference.aeronet.files import find_files
from tropomi_aot.sources.files import InputFile
from tropomi_aot.stages import Campaign, Facts, Job, identify, stage
from tropomi_aot.stages.stability import steps_in
from tropomi_aot.validation.aeronet.settings import MATCHING_KEYS, ValidationSettings

if TYPE_CHECKING:
    import pandas as pd


def aeronet(facts: Facts, job: Job) -> str:
    """Identify the AERONET files, or what is asked of the service."""
    if "aeronet" in facts.campaign.common_downloads:
        return fingerprint([facts.changed_settings(k) for k in ("period", "region", "validation")])
    root = aeronet_path(facts.config, facts.campaign.workdir)
    return identify(InputFile.on_disk(path, root) for path in find_files(root))


def matching(facts: Facts, job: Job) -> dict[str, Any]:
    """Return those settings of `validation` that choose the match-ups."""
    return validation_of(facts.config).changed(only=MATCHING_KEYS)


def scoring(facts: Facts, job: Job) -> dict[str, Any]:
    """Return the settings of `validation` without its folder, which may move."""
    return validation_of(facts.config).changed(but=["aeronet"])


def is_validated(facts: Facts, job: Job) -> bool:
    """Tell whether there are measurements to match. During an outage, the orbits go on without."""
    download = Job("download", others=(("kind", "aeronet"),))
    return facts.config.validation is not None and not facts.has_failed(download)


def observed(facts: Facts, start: datetime, end: datetime) -> str:
    """Identify the measurements in the hours of a span of time."""
    path = facts.campaign.workdir / layout.STATION_HOURS
    digests = _read_digests(path, path.stat().st_mtime_ns) if path.exists() else {}
    first, last = ((when - datetime(1970, 1, 1)) // timedelta(hours=1) for when in (start, end))
    return fingerprint([digests[h] for h in map(str, range(first, last + 1)) if h in digests])


def measurements(facts: Facts, job: Job) -> str:
    """Identify those of a day, so that new ones redo only their days."""
    assert job.day is not None
    return observed(facts, *facts.campaign.day_of_stations(job.day))


@lru_cache(maxsize=1)
def _read_digests(path: Path, modified_ns: int) -> dict[str, int]:
    try:
        return dict(json.loads(path.read_bytes()))
    except ValueError:
        return {}


@stage(
    version=6,
    uses=[aeronet],
    runtime_min=30,
    part="aeronet",
    wanted=is_validated,
    must_run=lambda facts, job: not facts.is_there(job),
)
def read_aeronet(campaign: Campaign, stations: Path, hours: Path) -> list[str]:
    """Store all observations in one compact file, with a hash of each hour's beside it."""
    from pandas.util import hash_pandas_object

    from tropomi_aot.io.products.provenance import Provenance
    from tropomi_aot.io.products.stored_table import write_tables
    from tropomi_aot.io.reference.aeronet.own_table import INVESTIGATORS
    from tropomi_aot.io.reference.aeronet.source import no_observations, read_source
    from tropomi_aot.validation.aeronet.station_days import SITES

    source = aeronet_path(campaign.config, campaign.workdir)
    is_empty = "aeronet" in campaign.common_downloads and not find_files(source)
    observations, notes = (no_observations(), []) if is_empty else read_source(source)
    provenance = Provenance.of([], {}, find_files(source))
    people = observations.attrs.pop(INVESTIGATORS, {})
    sites = observations.drop_duplicates(["station", "quantity"])
    sites = sites[["station", "quantity", "time", "latitude", "longitude", "simulated"]]
    sites[INVESTIGATORS] = sites["station"].map(lambda name: people.get(name, "")).astype(object)
    write_tables(stations, {"": observations, SITES: sites}, "stations", **provenance.attributes)
    hour = observations["time"].to_numpy("datetime64[h]").astype(int)
    digests = hash_pandas_object(observations, index=False).groupby(hour).sum()
    write_text(hours, json.dumps(digests.to_dict()))
    if unscreened := int((observations["level"] == 1.0).sum()):
        notes.append(
            f"{source}: {unscreened:,} measurements are level 1.0, which is not cloud-screened; "
            "they are matched only with min_aeronet_level: 1.0"
        )
    return notes


@stage(version=6, uses=[matching, measurements, Facts.orbits], memory_mb=1500, wanted=is_validated)
def match(
    campaign: Campaign,
    algorithm: str,
    day: date,
    products: list[Path],
    stations: Path,
    output: Path,
) -> None:
    """Store one day's match-ups, its passes over stations, and why a station has no match-up."""
    from tropomi_aot.io.products.aer_ot import read_product
    from tropomi_aot.io.products.provenance import Provenance
    from tropomi_aot.io.products.stored_table import read_table, write_tables
    from tropomi_aot.scene.granules import with_neighbours
    from tropomi_aot.validation.aeronet import matchups, sampling, station_days

    settings, found, passes = validation_of(campaign.config), [], []
    observations = read_table(stations, "stations", campaign.day_of_stations(day))
    measured = observations[observations["time"].dt.date == day]
    variables, match_orbit = matchups.needed_variables(settings), matchups.match_orbit
    if algorithm in campaign.config.corrections:
        from tropomi_aot.campaign.learning import Correction

        correction = Correction(campaign.workdir, campaign.config, algorithm)
        variables, match_orbit = [*variables, *correction.VARIABLES], correction.match
        observations = observations[correction.judges(observations) >= 0]
    for granule, near in with_neighbours(
        read_product(path, variables) for path in sorted(products)
    ):
        product, own = matchups.overpass(granule, near, observations)
        if period := matchups.needed_period(product, settings):
            found.append(match_orbit(product, own[own["time"].between(*period)], settings))
            passes.append(sampling.find_overpasses(product, own, found[-1], settings))
    table, passed = matchups.join_matchups(found), sampling.join_overpasses(passes)
    reasons = station_days.reasons_of_day(measured, passed, table, settings.all_protocols)
    reasons.loc[~reasons["station"].isin(observations["station"]), "reason"] = station_days.TAUGHT
    tables = {"": table, sampling.PASSES: passed, station_days.REASONS: reasons}
    provenance = Provenance.of([*products, stations], _described(settings))
    write_tables(
        output, tables, "matchups", **provenance.attributes, day=str(day) if products else ""
    )


@stage(
    version=6,
    uses=[scoring, "thin_below.days", "period", "region", Facts.orbits],
    memory_mb=4000,
    runtime_min=30,
    sums_up="match",
    wanted=is_validated,
)
def summarise(
    campaign: Campaign,
    days: list[Path],
    stations: Path,
    events: list[Path],
    matchups: Path,
    statistics: Path,
    sampling: Path,
    drift: Path,
    strata: Path,
    station_days: Path,
) -> list[str]:
    """Write the match-ups of all days, and all that follows from them, as CSV."""
    from tropomi_aot.io.products.provenance import Provenance
    from tropomi_aot.io.products.stored_table import read_table
    from tropomi_aot.io.reference.published import read_station_lists
    from tropomi_aot.validation.aeronet import sampling as passes
    from tropomi_aot.validation.aeronet.drift import compute_drift
    from tropomi_aot.validation.aeronet.heights import notes_on_heights, pooled
    from tropomi_aot.validation.aeronet.matchups import join_days
    from tropomi_aot.validation.aeronet.statistics import compute_statistics, compute_strata

    config, settings = campaign.config, validation_of(campaign.config)
    table = join_days(read_table(path, "matchups") for path in days)
    passed = passes.join_overpasses(read_table(p, "matchups", prefix=passes.PASSES) for p in days)
    provenance = Provenance.of(days, _described(settings)).with_inputs_of(stations)
    provenance.write_beside(matchups, table)
    provenance.write_beside(statistics, compute_statistics(table, settings, read_station_lists()))
    provenance.write_beside(strata, compute_strata(table, settings))
    drifts = compute_drift(pooled(table, settings), config.thin_below.days, steps_in(events))
    provenance.write_beside(drift, drifts)
    provenance.write_beside(sampling, sampled := passes.compute_sampling(passed))
    reasons = _station_days(campaign, days, stations, bool(passed["simulated"].any()))
    provenance.write_beside(station_days, reasons)
    known = set(map(folded, reasons["station"].unique()))
    return [*passes.sampling_warnings(sampled), *notes_on_heights(table, settings)] + [
        f"validation.station_groups.{group} names {name}, which the campaign does not have"
        for group, names in settings.station_groups.items()
        for name in names
        if folded(name) not in known
    ]


def _station_days(
    campaign: Campaign, days: list[Path], stations: Path, simulated: bool
) -> "pd.DataFrame":
    from tropomi_aot.io.products.provenance import lines_of
    from tropomi_aot.io.products.stored_table import read_table
    from tropomi_aot.scene.region import reaches
    from tropomi_aot.validation.aeronet.station_days import REASONS, SITES, station_days

    config, sites = campaign.config, read_table(stations, "stations", prefix=SITES)
    simulated = simulated or bool(sites["simulated"].any())
    sites = sites[
        reaches(sites["latitude"].to_numpy(), sites["longitude"].to_numpy(), config.region)
    ]
    by_day = {
        date.fromisoformat(day): read_table(path, "matchups", prefix=REASONS)
        for path in days
        for day in lines_of(path, "day")
    }
    table = station_days(by_day, config.period.days, sites, validation_of(config).all_protocols)
    return table.assign(simulated=simulated)


@stage(
    version=2,
    uses=[scoring, "algorithms", Facts.orbits],
    memory_mb=4000,
    sums_up="match",
    wanted=is_validated,
)
def compare_algorithms(campaign: Campaign, matchups: list[Path], differences: Path) -> list[str]:
    """Write the differences of the scores of each two algorithms."""
    from tropomi_aot.io.products.csv_table import read_compact_csv
    from tropomi_aot.io.products.provenance import Provenance
    from tropomi_aot.validation.aeronet.differences import INPUT_COLUMNS, compute_differences

    settings, variants = validation_of(campaign.config), campaign.config.variants
    tables = {path.parent.name: read_compact_csv(path, INPUT_COLUMNS) for path in matchups}
    table = compute_differences(tables, settings)
    Provenance.of([], _described(settings), matchups).write_beside(differences, table)
    return [
        f"the variant {name} has the very match-ups of {one.algorithm}"
        for name, one in variants.items()
        if {name, one.algorithm} <= tables.keys()
        and tables[name].equals(tables[one.algorithm])
        and len(tables[name])
    ]


def _described(settings: ValidationSettings) -> dict[str, Any]:
    return settings.model_dump(mode="json", include=set(ValidationSettings.model_fields))
