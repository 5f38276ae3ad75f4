"""Pairing a day's L2 products with those of other satellites, or with the official ones."""

from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from tropomi_aot.core.constants import WAVELENGTHS_NM
from tropomi_aot.io.products.aer_ot import read_product
from tropomi_aot.io.reference.official_aer_ot import read_official
from tropomi_aot.io.reference.omaeruv import read_omaeruv
from tropomi_aot.io.reference.viirs_aod import read_viirs_aod
from tropomi_aot.io.s5p.names import parse_result_name
from tropomi_aot.level2.spectra import at_wavelengths
from tropomi_aot.level3.grid import Grid
from tropomi_aot.level3.gridding import Gridder
from tropomi_aot.level3.quantities import AEROSOL_INDEX, AEROSOL_TYPE, UV_INDEX
from tropomi_aot.retrieval.registry import record_in
from tropomi_aot.scene.granules import each_pixel_once
from tropomi_aot.validation.satellites.binning import Binner
from tropomi_aot.validation.satellites.pairings import pairings_of
from tropomi_aot.validation.satellites.pairs import (
    cell_means,
    common_pixels,
    pair_cells,
    pair_pixels,
)
from tropomi_aot.validation.satellites.settings import ComparisonSettings, Source
from tropomi_aot.validation.satellites.tally import Tally


def compare_satellite(
    tally: Tally,
    products: Sequence[Path],
    source: Source,
    files: Sequence[Path],
    settings: ComparisonSettings,
) -> None:
    """Add to a tally the pairs of grid cells that both sides have."""
    grid = Grid.with_resolution(settings.resolution_for(source))
    pairings = pairings_of(source, "grid")
    theirs = Binner(grid)
    for path in files:
        is_viirs = source == "viirs"
        theirs.add(read_viirs_aod(path, settings.viirs_quality) if is_viirs else read_omaeruv(path))
    ours = Gridder(grid, settings.qa_threshold, [AEROSOL_TYPE, *(p.quantity for p in pairings)])
    simulated = theirs.simulated
    for orbit in each_pixel_once(_read_ours(path, ours.input_names) for path in products):
        ours.add(orbit)
        simulated |= bool(orbit.attrs["simulated"])
    statistics = ours.statistics()
    for pairing in pairings:
        pairs = pair_cells(grid, statistics, theirs.mean(pairing.quantity), pairing)
        tally.add(pairing, pairs, simulated=simulated)


def compare_official(
    tally: Tally, products: Sequence[Path], files: Sequence[Path], settings: ComparisonSettings
) -> list[str]:
    """Compare the orbits that both sides have, so that the grids too hold the same scenes."""
    grid = Grid.with_resolution(settings.resolution_for("official"))
    quantities = [pairing.quantity for pairing in pairings_of("official", "grid")]
    our_grid = Gridder(grid, settings.qa_threshold, [AEROSOL_TYPE, *quantities])
    their_grid = Gridder(grid, settings.qa_threshold, quantities)
    by_orbit = {orbit_of(path): path for path in products}
    simulated, warnings = False, []
    for path in files:
        ours = _read_ours(by_orbit[orbit_of(path)], our_grid.input_names)
        theirs = read_official(path)
        simulated |= bool(ours.attrs["simulated"] or theirs.attrs["simulated"])
        our_grid.add(ours)
        their_grid.add(theirs)
        if (both := common_pixels(ours, theirs)) is None:
            warnings.append(
                f"{path.name} has other pixels than ours; it is compared on the grid only"
            )
            continue
        for pairing in pairings_of("official", "pixel"):
            pairs = pair_pixels(*both, pairing, settings.qa_threshold)
            tally.add(pairing, pairs, simulated=simulated)
    our_cells, their_cells = our_grid.statistics(), their_grid.statistics()
    for pairing in pairings_of("official", "grid"):
        pairs = pair_cells(grid, our_cells, cell_means(their_cells, pairing), pairing)
        tally.add(pairing, pairs, simulated=simulated)
    return warnings


def _read_ours(path: Path, names: Sequence[str]) -> xr.Dataset:
    """Read a product at the five bands, with the algorithm's own aerosol index if it has one."""
    product = read_product(path, names)
    if AEROSOL_INDEX.name in names and UV_INDEX in record_in(product.attrs).quantities:
        product[AEROSOL_INDEX.name] = read_product(path, [UV_INDEX.name])[UV_INDEX.name]
    return at_wavelengths(product, WAVELENGTHS_NM)


def orbit_of(path: Path) -> int:
    """Return the orbit in the name of an L2 file."""
    return parse_result_name(path).orbit
