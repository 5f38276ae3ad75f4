"""The report, and the maps that go with it."""

from pathlib import Path

import numpy as np

from tropomi_aot.campaign.progress.facts import NOT_PROVENANCE
from tropomi_aot.core.settings import fingerprint, portable
from tropomi_aot.core.version import __version__
from tropomi_aot.io.atomic import atomic_path
from tropomi_aot.level3.quantities import OPTICAL_THICKNESS
from tropomi_aot.report.layers import THIN, TYPE
from tropomi_aot.report.style import MAP_WAVELENGTH_NM
from tropomi_aot.stages import Campaign, Facts, Job, stage
from tropomi_aot.stages.grid import grid_memory_mb


def progress(facts: Facts, job: Job) -> str:
    """Identify what the report shows beside the results: all settings, and what has failed."""
    days, shown = facts.campaign.days, portable(facts.config.model_dump(exclude=NOT_PROVENANCE))
    orbits = [
        facts.summary_of_day(day, name, True) for day in days for name in facts.config.algorithms
    ]
    failures = [(Path(one.source).name, one.messages) for day in days for one in facts.failed(day)]
    return fingerprint(__version__, shown, orbits, sorted(failures))


@stage(version=7, uses=[progress], runtime_min=60, part="results")
def report(campaign: Campaign, results: list[Path], page: Path) -> None:
    """Write the HTML report of some results."""
    from tropomi_aot.campaign.reporting.gathering import gather, write_site
    from tropomi_aot.report.assembly import assemble

    write_site(assemble(gather(campaign, results)), page)


@stage(version=2, uses=["thin_below", Facts.orbits], memory_mb=grid_memory_mb, sums_up="grid")
def pack_maps(campaign: Campaign, days: list[Path], output: Path) -> None:
    """Write into a folder what the report's map shows of a month and of each of its days."""
    from tropomi_aot.campaign.reporting.map_fields import write_month

    write_month(campaign, days, output)


@stage(version=5, uses=["thin_below", Facts.orbits], sums_up="grid")
def draw_map(campaign: Campaign, months: list[Path], output: Path) -> None:
    """Draw the mean optical thickness and the dominant aerosol type of the period."""
    from matplotlib import rc_context

    from tropomi_aot.campaign.reporting.map_fields import read_fields
    from tropomi_aot.io.products.level3_file import read_headers
    from tropomi_aot.level3.dataset import name_instruments
    from tropomi_aot.report import maps, paper

    fields = read_fields(campaign, headers := read_headers(months))
    thickness, types, thin = (
        fields[one].on_globe() for one in (OPTICAL_THICKNESS.name, TYPE, THIN)
    )
    caption = maps.Caption(
        wavelength_nm=MAP_WAVELENGTH_NM,
        days=[day for header in headers for day in header.days],
        algorithm=headers[0].algorithm,
        instrument=name_instruments(header.instrument for header in headers),
        simulated=any(header.simulated for header in headers),
    )
    codes = np.nan_to_num(types).astype(np.int8)
    with rc_context(paper.DEFAULTS), atomic_path(output) as partial:
        maps.aerosol_map(thickness, codes, thin > 0, caption).savefig(partial, format="png")
