"""Reading a file, archive or folder of AERONET data into one table of observations."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from tropomi_aot.core.errors import InputError
from tropomi_aot.io.reference.aeronet.files import WrongProductError, find_files
from tropomi_aot.io.reference.aeronet.header import Header
from tropomi_aot.io.reference.aeronet.measurements import (
    Measurements,
    Sites,
    read_measurements,
    why_not_usable,
)
from tropomi_aot.io.reference.aeronet.own_table import INVESTIGATORS, read_own_table
from tropomi_aot.io.reference.aeronet.table import Table, read_tables
from tropomi_aot.validation.aeronet.editions import keep_best
from tropomi_aot.validation.aeronet.observations import channel_column

_MAX_REASONS_SHOWN = 5


def read_source(source: Path) -> tuple[pd.DataFrame, list[str]]:
    """Return the observations in order of time, each once, and notes on files and rows.

    A damaged file is an error even in a folder: to go on would silently lose a station.
    """
    frames: list[pd.DataFrame] = []
    left_out: list[WrongProductError] = []
    people: dict[str, str] = {}
    tables, doubts = list[str](), list[InputError]()
    for path in find_files(source):
        if (own := read_own_table(path, no_observations())) is not None:
            people |= zip(own["station"], own.pop(INVESTIGATORS), strict=True)
            frames.append(own.assign(averaged=False, day_processed=np.nan, table=len(tables)))
            tables.append(str(path))
            continue
        for table in read_tables(path):
            found = table if isinstance(table, WrongProductError) else _read_table(table, people)
            if isinstance(found, WrongProductError):
                left_out.append(found)
            else:
                assert isinstance(table, Table)
                frames += (frame.assign(table=np.int32(len(tables))) for frame in found)
                tables.append(table.source)
                doubts += table.doubts.values()
    if not frames:
        raise _explain_no_data(source, left_out)
    notes = [f"{error.source}: left out: {error.cause}" for error in left_out]
    observations, of_editions = keep_best(pd.concat(frames, ignore_index=True), tables)
    notes += [*map(str, doubts), *of_editions]
    observations.attrs[INVESTIGATORS] = people
    return observations, list(dict.fromkeys(notes))


@cache
def no_observations() -> pd.DataFrame:
    """Return the table of a source without any."""
    nothing = np.empty(0)
    sites = Sites(nothing.astype(object), nothing, nothing, nothing)
    times = nothing.astype("datetime64[s]")
    block = Measurements("aot", sites, times, nothing, nothing, {}, derived=False)
    return keep_best(_as_frame(block, Header("", ",", [], [])).assign(table=0), [])[0]


def _read_table(table: Table, people: dict[str, str]) -> list[pd.DataFrame] | WrongProductError:
    if objection := why_not_usable(table.header):
        return WrongProductError(table.source, objection)
    frames = (_as_frame(block, table.header) for block in read_measurements(table))
    filled = [frame for frame in frames if not frame.empty]
    if who := table.header.investigators:
        people |= {name: who for frame in filled for name in frame["station"].unique()}
    return filled or WrongProductError(table.source, "holds no row with a measured value")


def _as_frame(block: Measurements, header: Header) -> pd.DataFrame:
    channels = {
        channel_column(wavelength_nm): values.astype(np.float32)
        for wavelength_nm, values in block.by_wavelength_nm.items()
        if np.isfinite(values).any()
    }
    frame = pd.DataFrame(
        {
            "time": block.time,
            "station": block.sites.name,
            "latitude": block.sites.latitude,
            "longitude": block.sites.longitude,
            "elevation_m": block.sites.elevation_m.astype(np.float32),
            "quantity": block.quantity,
            "level": block.level.astype(np.float32),
            "version": np.int8(header.version),
            "derived": block.derived,
            "averaged": header.is_series,
            "day_processed": block.day_processed.astype(np.float32),
            "simulated": header.simulated,
            **channels,
        }
    )
    return frame.dropna(how="all", subset=list(channels))


def _explain_no_data(source: Path, left_out: list[WrongProductError]) -> InputError:
    if len(left_out) == 1 and not source.is_dir():
        return left_out[0]
    reasons = "".join(f"\n  {error}" for error in left_out[:_MAX_REASONS_SHOWN])
    if len(left_out) > _MAX_REASONS_SHOWN:
        reasons += f"\n  and {len(left_out) - _MAX_REASONS_SHOWN} more"
    return InputError(source, f"holds no usable AERONET file{reasons}")
