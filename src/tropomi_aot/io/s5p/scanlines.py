"""Reading only some scanlines of a swath's variables."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from tropomi_aot.core.arrays import Booleans, Floats, Integers
from tropomi_aot.io.netcdf import (
    Selection,
    Variable,
    announce,
    axes_of,
    fill_value,
    read_codes,
    read_floats,
    refuse_oversized,
)

_Read = Callable[[Selection], Any]
Choose = Callable[[Floats, Floats], Integers]
"""Picks scanlines, given the latitudes and longitudes of a swath."""


@dataclass(frozen=True)
class Scanlines:
    """Arrays begin with the axis of scanlines and keep their size; unchosen values are missing."""

    chosen: Integers | None = None
    """None for all."""

    def floats(self, variable: Variable, axes: Sequence[str]) -> Floats:
        """Like `read_floats`."""
        return np.asarray(self._read(variable, axes, partial(read_floats, variable, axes), np.nan))

    def codes(self, variable: Variable, axes: Sequence[str], missing: int) -> Any:
        """Like `read_codes`. Unchosen values are `missing` too."""
        read = partial(read_codes, variable, axes, missing=missing)
        return self._read(variable, axes, read, missing)

    def flags(self, variable: Variable, axes: Sequence[str]) -> tuple[Integers, Booleans]:
        """Return flags, which are 0 where they are unknown, and where they are known."""
        fill = fill_value(variable)
        missing = int(fill) if abs(fill) < 2**32 else -1
        known = (values := self.codes(variable, axes, missing)) != missing
        return np.where(known, values, 0), known

    def _read(self, variable: Variable, axes: Sequence[str], read: _Read, missing: Any) -> Any:
        count = axes_of(variable).get("scanline")
        if self.chosen is None or count is None or len(lines := np.unique(self.chosen)) == count:
            return read({})
        refuse_oversized(variable)
        runs = np.split(lines, np.flatnonzero(np.diff(lines) > 1) + 1) if len(lines) else []
        slices = [slice(int(run[0]), int(run[-1]) + 1) for run in runs] or [slice(0, 0)]
        selections = [{"scanline": one} for one in slices]
        announce([variable], axes, selections)
        parts = np.concatenate([read(select) for select in selections])
        values = np.full((count, *parts.shape[1:]), np.array(missing).astype(parts.dtype))
        values[lines] = parts
        return values


ALL = Scanlines()
