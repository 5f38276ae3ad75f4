"""Choosing among overlapping AERONET files: each measurement once, from its best edition."""

import re
from collections.abc import Iterator, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from tropomi_aot.core.arrays import Integers, Times
from tropomi_aot.core.spelling import counted, folded
from tropomi_aot.validation.aeronet.observations import channels_of, solar_zenith_deg

_NIGHT_DEG, _SAME_VALUE = 93.0, 0.006  # which allows for rounding to two decimals
_IDENTITY = ["time", "station", "quantity"]
_OF_EDITION = ["time", "table", "day_processed"]
_DAY = np.timedelta64(1, "D")


def keep_best(rows: pd.DataFrame, tables: Sequence[str]) -> tuple[pd.DataFrame, list[str]]:
    """Return the observations in order of time, and notes on what was withdrawn or is in doubt.

    The rows also tell if they are `averaged`, their `day_processed`, and which of the named
    `tables` each is from. A station's day comes whole from its best level, because that screens
    measurements out, and because the versions stamp the same measurement some seconds apart.
    """
    spelling: dict[str, str] = {}
    names = {name: spelling.setdefault(folded(name), name) for name in rows["station"].unique()}
    rows = rows.assign(station=rows["station"].map(names))
    # Measured beats simulated; next count the level, the version, and points over their means.
    rank = 1000 * ~rows["simulated"] + 100 * rows["level"] + rows["version"] - rows["averaged"] / 2
    # A lunar file may have lost its title, and must not displace the day's rows.
    where = (rows[name].to_numpy() for name in ("time", "latitude", "longitude"))
    is_night = pd.Series(solar_zenith_deg(*where) > _NIGHT_DEG, rows.index)
    series = [rows["station"], rows["quantity"], is_night]
    day = rows.groupby([*series, rows["time"].dt.floor("D")]).ngroup()
    is_kept = rank == rank.groupby(day).transform("max")

    # Two downloads may have been joined into one table, which then has some times twice.
    is_mixed = rows.duplicated([*_IDENTITY, "table"]).groupby([day, rows["table"]]).transform("any")
    latest = rows["day_processed"].groupby([day, rows["table"]]).transform("max")
    is_kept &= ~(is_mixed & (rows["day_processed"] < latest))
    notes, rows = [], rows[is_kept].sort_values("time", kind="stable")
    for (station, quantity, *_), own in rows[_OF_EDITION].groupby([*series, rank]):
        for newer, stale in _superseded(own, tables, is_inversion=quantity == "ssa"):
            is_kept[stale.index] = False
            if count := (~stale["time"].isin(own["time"][is_kept[own.index]])).sum():
                who = f"{counted(count, 'measurement')} of {station}"
                notes.append(f"{newer}: this later processing has withdrawn {who}")
    rows = rows[is_kept[rows.index]].sort_values([*_IDENTITY, "derived", "day_processed"])
    best = rows.drop_duplicates(_IDENTITY, ignore_index=True)
    notes += _conflicts(rows, tables)
    return best.drop(columns=["averaged", "day_processed", "table"]), notes


def _superseded(
    rows: pd.DataFrame, names: Sequence[str], *, is_inversion: bool
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield a table's name, and rows of another whose days it covers in a later processing.

    The rows are of one station and level, in order of time. They need not be in the later table.
    """
    if rows["table"].nunique() < 2 or rows["day_processed"].nunique() < 2:
        return
    times, numbers, processed = (rows[name].to_numpy() for name in rows)
    members: dict[Any, Any] = rows.groupby("table").indices
    for number, new in members.items():
        covered = np.arange(*np.searchsorted(times, _span(names[number], times[new])))
        for other in set(numbers[covered].tolist()) - {number}:
            old, asked = members[other], covered[numbers[covered] == other]
            if is_inversion and not np.isin(times[asked], times[new]).any():
                continue  # almucantar and hybrid scans are two products, not editions of one
            witness = new[_nearest(times[new], times[asked])]
            # Later measurements are processed later anyway, so compare at the witness's time too.
            beside = old[_nearest(times[old], times[witness])]
            is_stale = processed[witness] > np.maximum(processed[asked], processed[beside])
            if is_stale.any():
                yield names[number], rows.iloc[asked[is_stale]]


def _span(name: str, times: Times) -> Times:
    """Return where the whole days begin and end that a table covers, by its rows and its name."""
    dates = re.match(r"(\d{8})_(\d{8})_", PurePath(name.rpartition("!")[2]).name)
    stated = pd.to_datetime(list(dates.groups() if dates else ()), format="%Y%m%d", errors="coerce")
    days = np.concatenate([times[[0, -1]], stated.dropna()]).astype("datetime64[D]")
    return np.array([days.min(), days.max() + _DAY], times.dtype)


def _nearest(times: Times, wanted: Times) -> Integers:
    return np.asarray(np.searchsorted(times[:-1] + np.diff(times) // 2, wanted))


def _conflicts(rows: pd.DataFrame, tables: Sequence[str]) -> list[str]:
    """Say if files that nothing ranks give one measurement other values."""
    keys = [*_IDENTITY, "derived"]
    twice = rows[rows.duplicated(keys, keep=False)]
    alike = channels_of(twice).groupby([twice[key] for key in keys])
    differs = (alike.transform("max") - alike.transform("min") > _SAME_VALUE).any(axis=1)
    if not differs.any():
        return []
    first, second = (tables[number] for number in twice["table"][differs][:2])
    what = f"{twice['station'][differs].iloc[0]} at {twice['time'][differs].iloc[0]}"
    return [f"{first} and {second} differ for {what}, and neither is later; the first is taken"]
