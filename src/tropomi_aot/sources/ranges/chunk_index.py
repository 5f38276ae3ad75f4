"""Finding the byte ranges of the chunks in a remote HDF5 file, through h5py."""

import math
from collections.abc import Sequence
from contextlib import suppress

import h5py
import numpy as np

from tropomi_aot.io.partial_copy import Corner, Pieces, Place, Read, Record, Span
from tropomi_aot.sources.ranges.mirror import Mirror

_SLAB_BYTES = 1 << 17
# netCDF renames a variable that has a dimension's name without being its coordinate.
_RENAMED = "{}/_nc4_non_coord_{}"


class Layout:
    """Fills a mirror with metadata, and with the chunks that the declared reads need."""

    def __init__(self, file: h5py.File, mirror: Mirror, record: Record) -> None:
        self._file, self._mirror, self._record = file, mirror, record

    def fetch_metadata(self) -> None:
        """Touch every object and attribute, as netCDF does when it opens a file."""
        groups = [self._file]
        for group in groups:
            members = list(group.values())
            groups += [one for one in members if isinstance(one, h5py.Group) and one not in groups]
            for owner in (group, *(one for one in members if isinstance(one, h5py.Dataset))):
                for name in owner.attrs:
                    with suppress(TypeError):  # a type that numpy lacks
                        owner.attrs[name]

    def supply(self, reads: Sequence[Read]) -> None:
        """Fetch the pieces of several reads together, since their chunks may be interleaved."""
        found: list[Place] = []
        for read in reads:
            renamed = _RENAMED.format(*read.name.rsplit("/", 1))
            dataset = self._file[renamed if renamed in self._file else read.name]
            if dataset.dtype.kind == "O":
                dataset[()]  # texts lie in a heap, which only reading them finds
            blank = Pieces(dataset.chunks or _slab_shape(dataset), {})
            shape, places = self._record.variables.setdefault(read.name, blank)
            for corner in read.corners(shape):
                if corner not in places:
                    place = self._chunk(dataset, corner) if dataset.chunks else None
                    places[corner] = place or _slab(dataset, corner, shape)
                    found.append(places[corner])
        self._mirror.fetch((place.byte_offset, place.byte_offset + place.size) for place in found)

    def _chunk(self, dataset: h5py.Dataset, corner: Corner) -> Place:
        """Find a chunk's byte range, by recording the reads that HDF5 makes for it.

        That descends one branch of the index. Asking for a chunk's address walks all of it, which
        is a request for every 60 chunks.
        """
        try:
            with suppress(ValueError):  # the buffer is too small, as is seen after the descent
                dataset.id.read_direct_chunk(corner, out=bytearray(1))
            self._mirror.recorded_reads = reads = list[Span]()
            filter_mask, _ = dataset.id.read_direct_chunk(corner)
            ((start, stop),) = reads
            return Place(start, stop - start, filter_mask)
        except (OSError, RuntimeError, ValueError):  # as for a chunk that was never written
            self._mirror.recorded_reads = None
            stored = dataset.id.get_chunk_info_by_coord(corner)
            return Place(stored.byte_offset or 0, stored.size, stored.filter_mask)
        finally:
            self._mirror.recorded_reads = None


def _slab_shape(dataset: h5py.Dataset) -> tuple[int, ...]:
    """Cut a variable without chunks into pieces that are each one run of bytes."""
    shape, room = list[int](), _SLAB_BYTES // dataset.dtype.itemsize
    for length in reversed(dataset.shape):
        shape.insert(0, max(1, min(length, room)))
        room //= max(1, length)
    return tuple(shape)


def _slab(dataset: h5py.Dataset, corner: Corner, shape: tuple[int, ...]) -> Place:
    if (byte_offset := dataset.id.get_offset()) is None:  # unwritten, or within the metadata
        return Place(0, 0)
    first = int(np.ravel_multi_index(corner, dataset.shape)) if corner else 0
    count = math.prod(map(min, shape, np.subtract(dataset.shape, corner).tolist()))
    return Place(byte_offset + first * dataset.dtype.itemsize, count * dataset.dtype.itemsize)
