"""From the kept scenes to the surface of a month, for `multiday`."""

import json
from collections.abc import Callable, Sequence
from datetime import date
from functools import partial
from itertools import permutations
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tropomi_aot.campaign.model.algorithm_inputs import month_window
from tropomi_aot.core import layout
from tropomi_aot.core.arrays import Booleans, Integers
from tropomi_aot.retrieval.multiband.settings import MultibandSettings
from tropomi_aot.retrieval.multiday import MULTIDAY
from tropomi_aot.retrieval.multiday.settings import MultidaySettings
from tropomi_aot.retrieval.registry import settings_used_by
from tropomi_aot.stages import Campaign, Facts, stage

if TYPE_CHECKING:
    import xarray as xr

    from tropomi_aot.retrieval.multiband.mixture import Mixture
    from tropomi_aot.retrieval.multiday.cells import Cells
    from tropomi_aot.retrieval.multiday.gains import Gains
    from tropomi_aot.retrieval.multiday.memory import Memory

_OF_THE_MONTH = [*Facts.OF_RETRIEVAL, Facts.window]
_stage = partial(stage, algorithm=MULTIDAY, version=None, memory_mb=2500)


@_stage(uses=[*Facts.OF_RETRIEVAL, Facts.scenes], runtime_min=15)
def average_cells(
    campaign: Campaign,
    algorithm: str,
    day: date,
    scenes: list[Path],
    tables: list[Path],
    output: Path,
    **further: Path,
) -> None:
    """Write the means of clear land in each cell, for a day's scenes of two files each."""
    from tropomi_aot.campaign.retriever import Retriever
    from tropomi_aot.io.products.scene import read_scene
    from tropomi_aot.io.products.stored import write_dataset
    from tropomi_aot.retrieval.completion import completed
    from tropomi_aot.retrieval.multiband.inputs import Inputs
    from tropomi_aot.retrieval.multiday.overpasses import overpasses_of
    from tropomi_aot.scene.granules import each_pixel_once

    retriever = Retriever(campaign, algorithm, tables, further)
    settings = campaign.config.of(algorithm).retrieval
    table, parts, simulated = next(iter(retriever.tables.values())), [], False
    for scene in each_pixel_once(map(read_scene, scenes[::2], scenes[1::2])):
        scene = retriever.with_inputs(scene, day)
        inputs = Inputs(completed(scene, table, settings), table, settings)
        parts.append(overpasses_of(inputs, _cells_of(campaign, algorithm)))
        simulated |= scene.attrs["simulated"]
    overpasses = _joined(parts).assign_attrs(simulated=int(simulated))
    write_dataset(output, overpasses, "overpasses", compress=False)


@_stage(uses=[*_OF_THE_MONTH, Facts.earlier], follows=layout.SURFACE)
def fit_gains(
    campaign: Campaign,
    algorithm: str,
    month: date,
    days: list[Path],
    tables: list[Path],
    output: Path,
    earlier: Path | None = None,
) -> None:
    """Write the gains of a month."""
    from tropomi_aot.io.products.stored import read_dataset, write_dataset
    from tropomi_aot.retrieval.multiday import fit
    from tropomi_aot.retrieval.multiday.surface_map import gains_dataset

    headers = [read_dataset(path, "overpasses", ["cell"]) for path in days]
    chosen = fit.cells_for_gains(_joined(headers)["cell"].values, _cells_of(campaign, algorithm))
    overpasses = _read(days, lambda cell: np.isin(cell, chosen))
    known = _known(earlier, month, lambda cell: np.isin(cell, chosen))
    gains = gains_dataset(
        fit.fit_gains(overpasses, _mixture_of(campaign, algorithm, tables), *known)
    )
    simulated = int(any(header.attrs["simulated"] for header in headers))
    write_dataset(output, gains.assign_attrs(simulated=simulated), "surface_part")


@_stage(uses=[*_OF_THE_MONTH, Facts.earlier], follows=layout.SURFACE, runtime_min=20)
def fit_tiles(
    campaign: Campaign,
    algorithm: str,
    month: date,
    share: int,
    shares: int,
    gains: Path,
    days: list[Path],
    tables: list[Path],
    output: Path,
    earlier: Path | None = None,
) -> None:
    """Write the fitted states of every `shares`-th tile, from the tile `share` on."""
    from tropomi_aot.io.products.stored import read_dataset, write_dataset
    from tropomi_aot.retrieval.multiday import fit
    from tropomi_aot.retrieval.multiday.surface_map import gains_in

    def is_own(cell: Integers) -> Booleans:
        return np.asarray(_cells_of(campaign, algorithm).block(cell) % shares == share)

    known = gains_in(read_dataset(gains, "surface_part")), _known(earlier, month, is_own)[1]
    states = fit.fit_states(_read(days, is_own), _mixture_of(campaign, algorithm, tables), *known)
    write_dataset(output, states, "surface_part", compress=False)


@_stage(uses=_OF_THE_MONTH)
def join_surface(
    campaign: Campaign, algorithm: str, month: date, gains: Path, tiles: list[Path], output: Path
) -> None:
    """Write the month's surface from its tiles."""
    import xarray as xr

    from tropomi_aot.io.products.provenance import software_versions
    from tropomi_aot.io.products.stored import read_dataset, write_dataset
    from tropomi_aot.retrieval.multiday.surface_map import gains_in, surface_map

    stored, *parts = (read_dataset(path, "surface_part") for path in (gains, *tiles))
    config, simulated = campaign.config, stored.attrs["simulated"]
    states = xr.merge(
        xr.concat([one.drop_dims(other) for one in parts], axis).sortby(axis)
        for axis, other in permutations(("cell", "known_cell"))
    )
    first, last = month_window(config, month)
    season = (first + (last - first) / 2).timetuple().tm_yday / 365.25
    settings = config.of(algorithm).retrieval
    surface = surface_map(states, gains_in(stored), settings.section(MultidaySettings), season)
    surface.attrs = {
        "Conventions": "CF-1.8",
        "title": f"{'SIMULATED ' if simulated else ''}Reflectance of land in {month:%Y-%m}",
        "source": "simulated input, not a measurement" if simulated else "satellite reflectances",
        "algorithm": algorithm,
        "references": "Kernels: Lucht, Schaaf and Strahler (2000), doi:10.1109/36.841980",
        "simulated": simulated,
        "month": f"{month:%Y-%m}",
        "time_coverage_start": f"{first}T00:00:00Z",
        "time_coverage_end": f"{last}T23:59:59Z",
        "settings": json.dumps({"retrieval": settings_used_by(MULTIDAY, settings)}),
        "software": software_versions(),
    }
    write_dataset(output, surface, "surface")


def _known(
    earlier: Path | None, month: date, wanted: Callable[[Integers], Booleans]
) -> "tuple[Gains, Memory]":
    """Return what an earlier month's surface still says of the gains, and of some cells."""
    from tropomi_aot.io.products.stored import read_dataset
    from tropomi_aot.retrieval.multiday.gains import Gains
    from tropomi_aot.retrieval.multiday.memory import Memory
    from tropomi_aot.retrieval.multiday.surface_map import gains_in

    names = ("memory", "gain_series")
    stored = earlier and read_dataset(earlier, "surface", lambda name: name.startswith(names))
    if not stored or "memory" not in stored:  # as in that of an earlier release
        return Gains.unknown(), Memory.blank(np.empty(0, np.int32))
    months = (np.datetime64(month, "M") - np.datetime64(stored.attrs["month"])).astype(int)
    memory = Memory.stored_in(stored.isel(known_cell=wanted(stored["known_cell"].values)))
    return gains_in(stored).later(months), memory.later(months)


def _cells_of(campaign: Campaign, algorithm: str) -> "Cells":
    from tropomi_aot.retrieval.multiday.cells import Cells

    return Cells(campaign.config.of(algorithm).retrieval.section(MultidaySettings).cell_deg)


def _mixture_of(campaign: Campaign, algorithm: str, tables: list[Path]) -> "Mixture":
    from tropomi_aot.campaign.retriever import Retriever
    from tropomi_aot.retrieval.multiband.mixture import Mixture

    settings = campaign.config.of(algorithm).retrieval.section(MultibandSettings)
    return Mixture(Retriever(campaign, algorithm, tables).tables, settings)


def _joined(parts: "Sequence[xr.Dataset]") -> "xr.Dataset":
    import xarray as xr

    nothing = xr.Dataset({"cell": ("overpass", np.empty(0, np.int32))})
    return xr.concat([one for one in parts if one.sizes["overpass"]] or [nothing], "overpass")


def _read(days: Sequence[Path], wanted: Callable[[Integers], Booleans]) -> "xr.Dataset":
    """Join the overpasses of some cells, with one whole day in memory at a time."""
    from tropomi_aot.io.products.stored import read_dataset

    whole_days = (read_dataset(path, "overpasses") for path in days)
    parts = [day.isel(overpass=wanted(day["cell"].values)) for day in whole_days]
    return _joined(parts)
