"""Trying the inputs before any work starts, so that what would fail every orbit fails once."""

from collections.abc import Container, Sequence
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from tropomi_aot.campaign.model.algorithm_inputs import inputs_of
from tropomi_aot.campaign.model.campaign import Campaign
from tropomi_aot.campaign.model.climatologies import check_climatology, in_first_month, sample_map
from tropomi_aot.campaign.model.input_paths import is_downloaded, map_path
from tropomi_aot.campaign.progress.stage import stages
from tropomi_aot.campaign.progress.survey import Survey
from tropomi_aot.config.model import Config
from tropomi_aot.core import layout
from tropomi_aot.core.constants import PIXEL
from tropomi_aot.core.errors import InputError
from tropomi_aot.io.atomic import can_be_written
from tropomi_aot.io.reference.aeronet.files import find_files
from tropomi_aot.lut.cache import cache_folder
from tropomi_aot.retrieval.algorithm import Input
from tropomi_aot.sources.maps import MAPS
from tropomi_aot.sources.orbit import Orbit
from tropomi_aot.sources.services.extras import import_extra
from tropomi_aot.sources.source import Source

_MOST_TRIALS = 20
_EXTRAS = {"nise": "earthaccess", "chlorophyll": "copernicusmarine"}


def check_inputs(config: Config, workdir: Path, used: Container[Path] = ()) -> list[str]:
    """Raise InputError for a campaign-wide file of no use, and return notes on doubtful ones.

    A folder of daily maps may be gone if it is among those `used` before.
    """
    notes = []
    for algorithm in Campaign(workdir, config, []).wanted_tables:  # which looks the models up
        for further in inputs_of(config, algorithm).values():
            if isinstance(further.path, Path) and algorithm in config.corrections:
                from tropomi_aot.campaign.learning import check_model

                notes += check_model(further.path, config, algorithm)
            elif isinstance(further.path, Path):
                notes += in_first_month(partial(_check_input, further), config)
    rules = {name.replace("_", "") for name in stages()}
    for key in ("memory_mb", "runtime_min"):
        for rule in getattr(config.slurm, key).keys() - rules:
            cause = f"there is no rule '{rule}'; there are {', '.join(sorted(stages()))}"
            raise InputError(f"slurm.{key}", cause)
    for name, one in MAPS.items():
        path = None if one.series else map_path(config, workdir, name)
        given = config.auxiliary.given(name)
        if isinstance(given, Path) and not given.exists() and not (one.series and given in used):
            advice = f"; without that key, {one.without}" if one.without else ""
            raise InputError(given, f"no such file, though auxiliary.{name} names it{advice}")
        if path and (name not in config.auxiliary.downloaded or is_downloaded(config, path)):
            notes += check_climatology(config, name, path)
    if config.validation and isinstance(config.validation.aeronet, Path):
        find_files(config.validation.aeronet)
    return notes


def check_orbits(config: Config, workdir: Path, orbits: Sequence[Orbit]) -> None:
    """Raise InputError if no orbit can succeed, as far as some spread over the period show."""
    if any(orbit.has_lost_files for orbit in orbits):  # which has succeeded
        return
    whole = [orbit for orbit in orbits if not orbit.lacking]
    if not whole:
        cause = f"has no {' and no '.join(orbits[0].lacking)} file for orbit {orbits[0].number}"
        raise InputError(
            config.source.label, cause + ", and no other orbit is complete" * (len(orbits) > 1)
        )
    source, errors = Source.of(config.source, workdir), []
    for orbit in whole[:: -(-len(whole) // _MOST_TRIALS)]:
        try:
            source.try_out(orbit)
            for name, file in orbit.maps.items():
                if MAPS[name].series and (root := map_path(config, workdir, name)):
                    sample_map(config, name, file.path(root), orbit.day)
        except InputError as error:
            errors.append(error)
        else:
            return
    raise errors[0]


def check_means(campaign: Campaign, left: Survey) -> None:
    """Raise InputError if a run lacks an account, a library, or a cache to write its tables to."""
    config = campaign.config
    if left.to_fetch:
        Source.of(config.source, campaign.workdir).check_account()
    for name, module in _EXTRAS.items():
        is_first = not (campaign.workdir / layout.DOWNLOADS / name).exists()
        if name in config.auxiliary.downloaded and is_first:
            import_extra(module, name)
    lacks_tables = not all(path.exists() for path in campaign.table_paths)
    if lacks_tables and not can_be_written(cache_folder()):
        raise InputError(cache_folder(), "cannot be written; set TROPOMI_AOT_CACHE to a folder")


def _check_input(one: Input, day: date) -> None:
    """Add a user's file to a made-up scene that covers the globe."""
    from tropomi_aot.io.products import scene_additions

    latitude, longitude = np.meshgrid(np.arange(-60.0, 61, 10), np.arange(-175.0, 180, 10))
    scene = xr.Dataset({"latitude": (PIXEL, latitude), "longitude": (PIXEL, longitude)})
    getattr(scene_additions, one.reader)(scene.assign_attrs(simulated=False), one.path, day)
