"""Gathering a campaign's results, and writing its report."""

import json
import os
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TypeVar

import pandas as pd

from tropomi_aot.campaign.learning import Correction
from tropomi_aot.campaign.model.campaign import Campaign
from tropomi_aot.campaign.outcome import yield_of
from tropomi_aot.campaign.plan.region_words import describe_region
from tropomi_aot.campaign.progress.survey import survey_campaign
from tropomi_aot.campaign.reporting.map_fields import read_fields
from tropomi_aot.campaign.reporting.tables import (
    count_reasons,
    read_ground,
    read_matchups,
    read_record,
    read_series,
)
from tropomi_aot.core import layout
from tropomi_aot.core.settings import portable
from tropomi_aot.io.atomic import write_bytes, write_text
from tropomi_aot.io.products.csv_table import read_csv, write_csv
from tropomi_aot.io.products.level3_file import read_headers
from tropomi_aot.io.products.provenance import software_versions
from tropomi_aot.io.products.stored_table import read_table
from tropomi_aot.io.reference.published import read_published_stations, read_published_statistics
from tropomi_aot.io.s5p.names import ProductName
from tropomi_aot.level3.dataset import name_instruments
from tropomi_aot.report.contents import (
    AeronetResults,
    ComparisonResults,
    Contents,
    Coverage,
    Learnt,
    Level3Results,
    RecordResults,
    Stability,
)
from tropomi_aot.report.page import Page
from tropomi_aot.report.site import ENTRY, site_files
from tropomi_aot.validation.aeronet.station_days import SITES

_CSV_FILES = {
    "level3": [layout.SERIES],
    "records": [layout.TRENDS, layout.ANOMALIES, layout.ANNUAL_SERIES, layout.CLIMATOLOGY],
    "smoke": [layout.SMOKE_MASS],
    "aeronet": [layout.MATCHUP_TABLE, layout.STATISTICS, layout.STRATA, layout.DRIFT],
    "learnt": [layout.MODEL_SCORES, layout.MODEL_EFFECTS],
    "reasons": [layout.STATION_DAYS],
    "differences": [layout.DIFFERENCES],
    "sampling": [layout.SAMPLING],
    "stability": [layout.DAILY_GAINS, layout.EVENTS, layout.STRIPES],
    "comparisons": [layout.COMPARISON, layout.MONTHLY_COMPARISON],
}

_LISTING = ".written"
_Results = TypeVar("_Results")


def write_site(page: Page, output: Path) -> None:
    """Write a page and the files beside it, and remove those that only an earlier one had.

    Snakemake does not own figures/ and tables/, since it would wipe what a user has saved there.
    """
    folder, written = output.parent, list[str]()
    listing = folder / _LISTING
    before = listing.read_text("utf-8").split() if listing.exists() else []
    for file in site_files(page):
        if file.address == ENTRY:  # which comes last, so that it never lacks a file
            write_text(listing, "\n".join(written) + "\n")
        path = output if file.address == ENTRY else folder / file.address
        if isinstance(file.content, bytes):
            write_bytes(path, file.content)
        else:
            write_csv(path, file.content.reset_index(drop=True))
        written.append(file.address)
    for address in set(before) - set(written):
        (folder / address).unlink(missing_ok=True)


def gather(campaign: Campaign, results: Sequence[Path]) -> Contents:
    """Load those results, and no others: what else lies in the folder may be outdated."""
    config, files = campaign.config, _Files(campaign, results)
    aeronet = files.by_algorithm(layout.STATISTICS, files.aeronet)
    stations = campaign.workdir / layout.STATIONS
    return Contents(
        start=config.period.start,
        end=config.period.end,
        algorithms=config.algorithms,
        instrument=name_instruments(one.instrument for one in campaign.orbits if not one.undated),
        coverage=_coverage(campaign),
        provenance=_provenance(campaign),
        settings=portable(config.model_dump(exclude={"slurm"})),
        published_stations=read_published_stations(),
        published_statistics=read_published_statistics(),
        region=config.region,
        boxes=config.regions,
        region_in_words=_in_short(describe_region(config.region)),
        validation_settings=config.validation,
        comparison_settings=config.comparison,
        most_station_figures=config.report.station_figures,
        level3=files.by_algorithm(layout.SERIES, files.level3),
        records=files.by_algorithm(layout.TRENDS, files.record),
        aeronet=aeronet,
        differences=files.table(layout.DIFFERENCES) if aeronet else None,
        sites=read_table(stations, "stations", prefix=SITES) if aeronet else None,
        sampling=files.by_algorithm(layout.SAMPLING, partial(files.table, layout.SAMPLING)),
        comparisons=files.by_algorithm(layout.COMPARISON, files.comparisons),
        smoke=files.by_algorithm(layout.SMOKE_MASS, partial(files.table, layout.SMOKE_MASS)),
        learnt={
            n: files.learnt(n)
            for n in files.by_algorithm(layout.SERIES, str)
            if n in config.corrections
        },
        stability=next(iter(files.by_algorithm(layout.EVENTS, files.stability).values()), None),
        ground=read_ground(campaign) if aeronet else {},
        files={part: files.addresses(patterns) for part, patterns in _CSV_FILES.items()},
    )


class _Files:
    """The results, by what each is."""

    def __init__(self, campaign: Campaign, results: Sequence[Path]) -> None:
        self._campaign, self._given = campaign, {campaign.workdir / path for path in results}

    def by_algorithm(self, pattern: str, read: Callable[[str], _Results]) -> dict[str, _Results]:
        algorithms = self._campaign.config.algorithms
        return {name: read(name) for name in algorithms if self._path(pattern, name) in self._given}

    def level3(self, algorithm: str) -> Level3Results:
        folder = self._path(str(Path(layout.SEASONAL).parent), algorithm)
        seasons = read_headers(sorted(path for path in self._given if path.parent == folder))
        read = partial(read_fields, self._campaign)
        return Level3Results(
            read(seasons),
            {season.span: partial(read, [season], season.span) for season in seasons},
            read_series(self._path(layout.SERIES, algorithm)),
            [day for season in seasons for day in season.days],
            sum((season.pixel_counts for season in seasons), Counter[str]()),
        )

    def record(self, algorithm: str) -> RecordResults:
        return read_record(partial(self._path, algorithm=algorithm))

    def learnt(self, algorithm: str) -> Learnt:
        config = self._campaign.config
        model = Correction(self._campaign.workdir, config, algorithm).model.dataset
        about, base = model.attrs, str(config.corrections[algorithm].base)
        facts = base, model.sizes["station"], about["period"], bool(about["simulated"])
        tables = (pd.DataFrame(json.loads(about[name])) for name in ("scores", "effects"))
        return Learnt._make([*facts, about["why_idle"], *tables])

    def stability(self, algorithm: str) -> Stability:
        return Stability._make(map(self.table, _CSV_FILES["stability"]))

    def aeronet(self, algorithm: str) -> AeronetResults:
        matchups = read_matchups(self._path(layout.MATCHUP_TABLE, algorithm), self._campaign)
        scores = layout.STATISTICS, layout.DRIFT, layout.STRATA
        tables = [self.table(pattern, algorithm) for pattern in scores]
        reasons = count_reasons(self._path(layout.STATION_DAYS, algorithm))
        return AeronetResults._make([matchups, *tables, reasons])

    def table(self, pattern: str, algorithm: str = "") -> pd.DataFrame:
        texts = "protocol", "station", "region", "class", "first", "second"
        return read_csv(self._path(pattern, algorithm), texts)

    def comparisons(self, algorithm: str) -> ComparisonResults:
        digest = read_table(self._path(layout.COMPARISON_DIGEST, algorithm), "comparison")
        return ComparisonResults(
            self.table(layout.COMPARISON, algorithm),
            self.table(layout.MONTHLY_COMPARISON, algorithm),
            digest.astype(dict.fromkeys(("role", "region", "pairing"), "category")),
        )

    def addresses(self, patterns: Sequence[str]) -> dict[str, str]:
        """Return links relative to the report, so that they survive a move of results/."""
        paths = [
            Path(pattern.format(algorithm=algorithm))
            for algorithm in self.by_algorithm(patterns[0], str)
            for pattern in patterns
        ]
        folder = Path(layout.REPORT).parent
        names = ("/".join(path.parts[min(2, len(path.parts) - 2) :]) for path in paths)
        return {name: os.path.relpath(one, folder) for name, one in zip(names, paths, strict=True)}

    def _path(self, pattern: str, algorithm: str) -> Path:
        return self._campaign.workdir / pattern.format(algorithm=algorithm)


def _in_short(parts: Sequence[str]) -> str:
    text = "; ".join(part.partition(" (")[0] for part in parts[:2]) + "; and more" * bool(parts[2:])
    return text[0].upper() + text[1:]


def _coverage(campaign: Campaign) -> Coverage:
    survey = survey_campaign(campaign)
    rows = [
        (
            day,
            name,
            len(campaign.orbits_of(day)),
            survey.done[str(day), "retrieve", name],
            survey.done[str(day), "grid", name],
        )
        for day in campaign.days
        for name in campaign.config.algorithms
    ]
    days = pd.DataFrame(rows, columns=["day", "algorithm", "planned", "done", "gridded"])
    kinds = {"failure": survey.failures, "warning": survey.warnings}
    remarks = [
        (kind, remark.subject, Path(remark.source).name, remark.message)
        for kind, some in kinds.items()
        for remark in some
    ]
    return Coverage(
        days.astype({"day": "datetime64[s]"}),
        survey.orbits,
        pd.DataFrame(remarks, columns=["kind", "subject", "file", "message"]),
        pd.DataFrame(
            {"algorithm": name, **yield_of(campaign, name)._asdict()}
            for name in campaign.config.algorithms
        ),
    )


def _provenance(campaign: Campaign) -> dict[str, str]:
    facts = {"Software": software_versions()}
    for algorithm in campaign.config.algorithms:
        tables = ("/".join(path.parts[-3:-1]) for path in campaign.tables_of(algorithm).values())
        facts[f"Look-up tables of {algorithm}"] = ", ".join(tables)
    editions = Counter(
        (name.product, name.file_class, name.collection, name.version)
        for orbit in campaign.orbits
        for file in orbit.products.values()
        if (name := ProductName.parse(file.product_name))
    )
    for (product, file_class, collection, processor), count in sorted(editions.items()):
        edition = f"{product} {file_class}, collection {collection:02d}, processor {processor:06d}"
        facts[edition] = f"Used for {count:,} of the planned orbits"
    return facts
