"""Joining several cut-outs of one orbit's product into one file."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import netCDF4
import numpy as np

from tropomi_aot.core.arrays import Integers
from tropomi_aot.core.constants import PIXEL
from tropomi_aot.io import netcdf
from tropomi_aot.io.products.stored import netcdf_draft
from tropomi_aot.io.s5p.common import is_empty, open_product, read_positions, read_scanline_times

_SCANLINES_AT_ONCE = 64
_ENCODING = ("units", "scale_factor", "add_offset")


class _Piece(NamedTuple):
    """A cut-out, and the place of its scanlines and its ground pixels in the whole."""

    file: netCDF4.Dataset
    places: Any
    """Of its pixels: latitude plus i times longitude."""
    numbers: list[Integers]


def holds_more(path: Path, others: Sequence[Path], product: str) -> bool:
    """Tell whether a file has pixels that some other files of its product lack."""
    with ExitStack() as stack:
        own, *known = (
            _places(stack.enter_context(open_product(one, product))) for one in (path, *others)
        )
    return not np.isin(own[~np.isnan(own)], np.concatenate(known, axis=None)).all()


def join_cutouts(paths: Sequence[Path], product: str, output: Path) -> None:
    """Write a file without groups, with fill values between the pieces. The first piece wins."""
    with ExitStack() as stack, netcdf_draft(output) as draft, netCDF4.Dataset(draft, "w") as whole:
        pieces: list[_Piece] = []
        for file in (stack.enter_context(open_product(path, product)) for path in paths):
            pieces += [] if is_empty(file) else [_placed(file, pieces)]
        if not pieces:
            return  # with an empty file, as they are
        whole.setncatts({name: pieces[0].file.getncattr(name) for name in pieces[0].file.ncattrs()})
        every = [np.unique(np.concatenate([one.numbers[n] for one in pieces])) for n in (0, 1)]
        for axis, numbers in zip(PIXEL, every, strict=True):
            whole.createDimension(axis, len(numbers))
            whole.createVariable(axis, "i4", (axis,))[:] = numbers
        times = whole.createVariable("delta_time", "i8", PIXEL[:1])
        times.units = "milliseconds since 1970-01-01"
        for file, _, numbers in reversed(pieces):
            at = {axis: every[n].searchsorted(numbers[n]) for n, axis in enumerate(PIXEL)}
            if netcdf.find_variable(file, "delta_time") is not None:  # each may have its own epoch
                known = ~np.isnat(stamps := read_scanline_times(file))
                times[at["scanline"][known]] = stamps[known].astype(np.int64)
            for name, variable in _fields(file):
                _copy(variable, _like(variable, name, whole), at)


def _places(file: netCDF4.Dataset) -> Any:
    """Round them to about 100 m, so that a copy saved with other digits has the same."""
    if is_empty(file):
        return np.empty(0, complex)
    latitude, longitude = read_positions(file, None)[0].values()
    return latitude.round(3) + 1j * (longitude % 360).round(3)


def _placed(file: netCDF4.Dataset, earlier: Sequence[_Piece]) -> _Piece:
    """Place a piece by a pixel that it shares, or else by its own numbers, or else at the end."""
    places = _places(file)
    numbers = [_numbers(file, axis, count) for axis, count in zip(PIXEL, places.shape, strict=True)]
    for other in earlier:
        _, here, there = np.intersect1d(places, other.places, return_indices=True)
        if len(here):
            own = np.unravel_index(here[0], places.shape)
            theirs = np.unravel_index(there[0], other.places.shape)
            shifts = (other.numbers[n][theirs[n]] - numbers[n][own[n]] for n in (0, 1))
            return _Piece(file, places, list(map(np.add, numbers, shifts)))
    for other in earlier:
        new = places[np.ix_(*map(np.isin, numbers, other.numbers))]
        known = other.places[np.ix_(*map(np.isin, other.numbers, numbers))]
        if np.isfinite(new + known).any():  # other pixels have its numbers, so it was renumbered
            numbers[0] = numbers[0] + 1 + max(one.numbers[0].max() for one in earlier)
    return _Piece(file, places, numbers)


def _numbers(file: netCDF4.Dataset, axis: str, count: int) -> Integers:
    variable = netcdf.find_variable(file, axis)
    stated = np.arange(count) if variable is None else netcdf.read_codes(variable, [axis])
    return stated.astype(int) if (stated[1:] > stated[:-1]).all() else np.arange(count)


def _fields(file: netCDF4.Dataset) -> Iterator[tuple[str, netcdf.Variable]]:
    """Yield the numerical variables along the swath, each name once."""
    names = {"delta_time", *PIXEL}
    for variable in netcdf.variables_of(file):
        name, is_along = netcdf.plain_name(variable.name), netcdf.axes_of(variable).keys() & PIXEL
        if is_along and name not in names and np.dtype(variable.dtype).kind in "fiu":
            names.add(name)
            yield name, variable


def _like(variable: netcdf.Variable, name: str, whole: netCDF4.Dataset) -> netcdf.Variable:
    """Return a variable of the whole, which is made if this is its first piece."""
    axes = netcdf.axes_of(variable)
    if name not in whole.variables:
        for axis in axes.keys() - whole.dimensions.keys():
            whole.createDimension(axis, axes[axis])
        fill = getattr(variable, "_FillValue", None)
        made = whole.createVariable(name, variable.dtype, tuple(axes), fill_value=fill)
        made.setncatts({n: variable.getncattr(n) for n in variable.ncattrs() if n != "_FillValue"})
    forms = [
        [one.dtype, *(netcdf.text_attribute(one, key) for key in _ENCODING)]
        + [(axis, axis in PIXEL or length) for axis, length in netcdf.axes_of(one).items()]
        for one in (variable, whole[name])
    ]
    if forms[0] != forms[1]:
        cause = "has other axes, units or packing than in another cut-out of its orbit"
        raise netcdf.variable_error(variable, f"{cause}; cut all alike, or keep only one")
    return whole.variables[name]


def _copy(source: netcdf.Variable, target: netcdf.Variable, at: dict[str, Integers]) -> None:
    axes, fill = netcdf.axes_of(source), netcdf.fill_value(source)
    for start in range(0, axes.get("scanline", 1), _SCANLINES_AT_ONCE):
        chosen = {"scanline": slice(start, start + _SCANLINES_AT_ONCE)}
        values = netcdf.read_array(source, list(axes), chosen, masked=False)
        index = tuple(at[a][chosen.get(a, slice(None))] if a in at else slice(None) for a in axes)
        is_missing = (values == fill) | np.isnan(values)
        target[index] = np.where(is_missing, netcdf.read_box(target, index, masked=False), values)
