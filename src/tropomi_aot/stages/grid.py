"""The step that grids one day."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from tropomi_aot.config.model import Config
from tropomi_aot.core.errors import InputError
from tropomi_aot.io.s5p.names import parse_result_name
from tropomi_aot.level3.grid import Grid
from tropomi_aot.level3.quantities import Quantity
from tropomi_aot.level3.spans import Span
from tropomi_aot.retrieval.algorithm import Algorithm
from tropomi_aot.retrieval.registry import naming
from tropomi_aot.stages import Campaign, Facts, stage

if TYPE_CHECKING:
    import xarray as xr


def grid_memory_mb(config: Config) -> int:
    """Return what a job needs that holds the grids of a day or a month."""
    return 2000 if config.level3.resolution_deg > 0.2 else 4500


@stage(
    version=6,
    uses=["level3", "region", Facts.orbits],
    memory_mb=grid_memory_mb,
    wanted=lambda facts, job: True,
)
def grid(campaign: Campaign, algorithm: str, day: date, products: list[Path], output: Path) -> None:
    """Average the L2 products of one day on the grid, and count the region's pixels."""
    from tropomi_aot.io.products import level3_file
    from tropomi_aot.io.products.aer_ot import read_product
    from tropomi_aot.io.products.provenance import Provenance, inputs_in
    from tropomi_aot.level3 import census, dataset
    from tropomi_aot.level3.gridding import Gridder, plan_passes
    from tropomi_aot.scene.granules import each_pixel_once

    settings, region = campaign.config.level3, campaign.config.region
    record = campaign.config.of(algorithm).record
    missing_orbits = _missing_orbits(campaign, day, products, output)
    cells, span = Grid.with_resolution(settings.resolution_deg), Span.day(day)
    # Floating-point sums depend on their order, so the order is ours and not the caller's.
    ordered = sorted(products, key=lambda path: (path.name, path))
    provenance = Provenance.of(ordered, settings.model_dump())

    sources, orbits, pixels = [], dict[int, Path](), Counter[str]()

    def read(names: Sequence[str]) -> Iterator["xr.Dataset"]:
        return each_pixel_once(read_product(path, names) for path in ordered)

    for path, product in zip(ordered, read(census.VARIABLES), strict=True):
        _check(product, path, algorithm, record)
        if (other := orbits.get(number := int(product.attrs["orbit"]))) is not None:
            raise InputError(path, f"holds orbit {number}, as does {other}; leave one out")
        orbits[number] = path
        sources.append(product.attrs)
        pixels += census.count_pixels(product, region, settings.qa_threshold)
    simulated = any(source["simulated"] for source in sources)
    instrument = dataset.name_instruments(source["instrument"] for source in sources)
    attributes = {
        **dataset.global_attributes("daily gridded", algorithm, instrument, simulated=simulated),
        **naming(algorithm, record.name),
        **dataset.span_attributes(span, missing_orbits),
        **provenance.attributes,
        level3_file.PIXEL_COUNTS: json.dumps(pixels),
        # So that a record can name them when scenes and products are gone.
        level3_file.RAW_INPUTS: "\n".join(
            f"{n} {d} {name}" for n, p in orbits.items() for name, d in inputs_in(p)
        ),
        "orbits": " ".join(map(str, sorted(orbits))),
    }

    def average(quantities: Sequence[Quantity]) -> Iterator[level3_file.Tile]:
        gridder = Gridder(cells, settings.qa_threshold, quantities)
        for product in read(gridder.input_names):
            gridder.add(product)
        yield from level3_file.tiles_of(cells, gridder.moments)

    layout = dataset.daily_layout(record.quantities)
    tiles = chain.from_iterable(map(average, plan_passes(cells, list(layout))))
    blank = dataset.blank_dataset(cells, [span], layout).assign_attrs(attributes)
    level3_file.write_grid(output, blank, tiles)


def _missing_orbits(
    campaign: Campaign, day: date, products: Sequence[Path], output: Path
) -> list[int]:
    """Return the day's planned orbits that have no product, unless they are too many."""
    planned = [orbit.number for orbit in campaign.orbits_of(day) if not orbit.undated]
    present = {parse_result_name(path).orbit for path in products}
    missing = [number for number in planned if number not in present]
    least = campaign.config.level3.minimum_coverage
    if len(planned) - len(missing) < round(least * len(planned), 6):
        raise InputError(
            output,
            f"not made: {len(missing)} of the day's {len(planned)} orbits failed, "
            f"and level3.minimum_coverage is {least:g}",
        )
    return missing


def _check(orbit: "xr.Dataset", path: Path, algorithm: str, record: Algorithm) -> None:
    if orbit.attrs["algorithm"] != algorithm:
        raise InputError(path, f"is from the algorithm {orbit.attrs['algorithm']}, not {algorithm}")
    wavelengths_nm = tuple(orbit["wavelength"].to_numpy().tolist())
    if wavelengths_nm != (expected := record.wavelengths_nm):
        raise InputError(path, f"has the wavelengths {wavelengths_nm}; expected {expected}")
