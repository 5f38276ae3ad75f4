"""Reading a few channels of each spectrum from the gigabytes of an L1B radiance."""

import threading
from itertools import groupby

import numpy as np

from tropomi_aot.core.arrays import Integers
from tropomi_aot.core.constants import PIXEL
from tropomi_aot.io.chunks import Array
from tropomi_aot.io.netcdf import ValidValues, Variable, axes_of, chunks_of, read_codes, read_floats

CHANNEL = "spectral_channel"
_AXES = (*PIXEL, CHANNEL)

NETCDF_LOCK = threading.Lock()
"""The netCDF library serves one thread at a time."""


def box_around(scanlines: Integers, channels: Integers) -> dict[str, slice]:
    """Return the most that `ChannelReader.read` touches."""
    lines = slice(int(scanlines[0]), int(scanlines[-1]) + 1)
    return {"scanline": lines, CHANNEL: slice(int(channels.min()), int(channels.max()) + 1)}


class ChannelReader:
    """Reads, as (scanline, *channels.shape), the channels that are given for each ground pixel.

    Floats have NaN for missing values, and codes stay as they are.
    """

    def __init__(self, variable: Variable, channels: Integers, *, is_code: bool) -> None:
        self._variable, self._channels = variable, channels
        self._pixels = np.arange(len(channels)).reshape(-1, *[1] * (channels.ndim - 1))
        self._is_float = not is_code
        self._chunks = None
        if tuple(axes_of(variable)) == ("time", *_AXES) and variable.shape[0] == 1:
            chunks = chunks_of(variable)
            is_as_meant = (np.dtype(variable.dtype).kind == "f") == self._is_float
            if chunks and is_as_meant and chunks.shape[2:] == variable.shape[2:]:
                self._chunks, self._valid = chunks, ValidValues.of(variable)
                rows = np.add.outer(np.arange(chunks.shape[1]) * len(channels), self._pixels)
                self._in_chunk = (rows * variable.shape[3] + channels).reshape(len(rows), -1)

    @property
    def is_fast(self) -> bool:
        """Whether the chunks are read directly, and not through the netCDF library."""
        return self._chunks is not None

    def read(self, scanlines: Integers) -> Array:
        """Read some scanlines, in ascending order, that lie close together."""
        if self._chunks is None:
            return self._read_with_netcdf(scanlines)
        per_chunk, corners, indices = self._chunks.shape[1], [], []
        for first, lines in groupby(scanlines.tolist(), lambda line: line - line % per_chunk):
            corners.append((0, first, 0, 0))
            rows = [self._in_chunk[line - first] for line in lines]
            indices.append(np.concatenate(rows) if rows[1:] else rows[0])
        values = self._chunks.pick(corners, indices).reshape(-1, *self._channels.shape)
        return self._valid.as_floats(values) if self._is_float else values

    def _read_with_netcdf(self, scanlines: Integers) -> Array:
        first, lowest = int(scanlines[0]), int(self._channels.min())
        select = box_around(scanlines, self._channels)
        with NETCDF_LOCK:
            if self._is_float:
                block = read_floats(self._variable, _AXES, select)
            else:
                block = read_codes(self._variable, _AXES, select)
        return np.asarray(block[:, self._pixels, self._channels - lowest][scanlines - first])
