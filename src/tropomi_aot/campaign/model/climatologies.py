"""Trying a map out before any orbit reads it."""

from collections.abc import Callable
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np

from tropomi_aot.config.model import Config
from tropomi_aot.io.ancillary.dler import find_positive_side
from tropomi_aot.io.ancillary.months import MonthMissingError
from tropomi_aot.io.netcdf import open_netcdf
from tropomi_aot.sources.maps import MAPS, Place


def check_climatology(config: Config, name: str, path: Path) -> list[str]:
    """Raise InputError for a climatology of no use, and return notes on a doubtful one."""
    notes = in_first_month(partial(sample_map, config, name, path), config)
    settings = config.collocation.dler
    if name == "dler" and settings.directional:
        with open_netcdf(path) as file:
            side = find_positive_side(file, settings)
        if side not in (None, settings.positive_side):
            notes.append(
                f"{path} seems to count viewing angles positive in the {side}; "
                f"if so, set collocation.dler.positive_side to {side}"
            )
    return notes


def in_first_month(sample: Callable[[date], object], config: Config) -> list[str]:
    """Try a map in the first of the period's months that it has. Returns a note if it lacks one."""
    errors: list[MonthMissingError] = []
    for month in config.period.months[:12]:
        try:
            sample(max(month, config.period.start))
            return [f"{error}, so orbits of that month will fail" for error in errors[:1]]
        except MonthMissingError as error:
            errors.append(error)
    raise errors[0]


def sample_map(config: Config, name: str, path: Path, day: date) -> None:
    """Read a few values of a map, as collocation would."""
    latitude, longitude = np.meshgrid(np.linspace(20, 25, 6), np.linspace(5, 10, 6))  # the Sahara
    viewing_deg = np.full(latitude.shape, 50.0)
    MAPS[name].sample(path, Place(day, latitude, longitude, viewing_deg, config.collocation))
