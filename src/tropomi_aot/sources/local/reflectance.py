"""A reflectance file, or a folder of them, as a source; see docs/reflectance.md."""

import os
import re
import zlib
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path

from tropomi_aot.core import layout
from tropomi_aot.core.errors import BusyError, InputError
from tropomi_aot.io.reflectance import ForeignFileError, Header, read_header, read_reflectance
from tropomi_aot.sources.files import InputFile
from tropomi_aot.sources.inventory import Inventory
from tropomi_aot.sources.orbit import REFLECTANCE, Orbit
from tropomi_aot.sources.source import Finding, Opened, Query, Source

_SUFFIXES = (".nc", ".nc4", ".h5", ".he5", ".cdf", ".netcdf")
_EPOCH = datetime(2000, 1, 1)
_NOTES_SHOWN = 5


class ReflectanceFiles(Source):
    """Each file counts as an orbit, whose number is its start in seconds since 2000.

    So a file keeps its number whichever files lie beside it, unless they start in the same second.
    """

    @cached_property
    def inventory(self) -> Inventory:
        """The user's files, but never the campaign's own if it lies among them."""
        return Inventory(self._root, {str(self.workdir / name) for name in layout.OWN_FOLDERS})

    def find(self, query: Query) -> Finding:
        """Date the files by their contents, since their names are free."""
        orbits: dict[int, Orbit] = {}
        foreign, simultaneous = [], []
        for path in (one for one in self._paths() if self.may_use(one.name)):
            try:
                header = read_header(path)
            except ForeignFileError as error:
                foreign.append(error)
                continue
            except BusyError:
                raise
            except InputError:
                header = None
            if header is None or query.first <= header.day <= query.last:
                orbit = self._orbit(path, header, query, taken=orbits)
                orbits[orbit.number] = orbit
                if header and orbit.number != _seconds(header.start):
                    simultaneous.append(path.name)
        chosen = [orbits[number] for number in sorted(orbits.keys() - query.excluded)]
        cause = f"has no reflectance file from {query.first} to {query.last}"
        why_none = foreign[0] if self._root.is_file() and foreign else InputError(self._root, cause)
        notes = [f"left out: {error}" for error in foreign[:_NOTES_SHOWN]]
        if len(foreign) > _NOTES_SHOWN:
            notes.append(f"left out: {len(foreign) - _NOTES_SHOWN} more files like these")
        if simultaneous:
            notes.append(
                f"{len(simultaneous)} of the files, such as {simultaneous[0]}, start in the same "
                "second as another; a pixel that both hold counts once"
            )
        return Finding(chosen, notes, locate=self.inventory.locate, why_none=why_none)

    def open(self, orbit: Orbit, kind: str, folder: Path) -> Opened:
        """Check the file, which stays where it is."""
        path = orbit.products[kind].path(self._root)
        return Opened(path=path, simulated=read_header(path).simulated)

    def try_out(self, orbit: Orbit) -> None:
        """Read a whole file, as the files of a campaign tend to share their mistakes."""
        read_reflectance(orbit.products[REFLECTANCE].path(self._root))

    @property
    def _root(self) -> Path:
        assert self.settings.path is not None
        return self.settings.path

    def _paths(self) -> list[Path]:
        folders = self.inventory.folders.items()
        paths = (self._root / folder / name for folder, files in folders for name, _, _ in files)
        candidates = (path for path in paths if path.suffix.lower() in _SUFFIXES)
        return [self._root] if self._root.is_file() else list(candidates)

    def _orbit(
        self, path: Path, header: Header | None, query: Query, taken: dict[int, Orbit]
    ) -> Orbit:
        # A number from the name lets the user exclude even a file that cannot be read.
        number = _seconds(header.start) if header else zlib.crc32(os.fsencode(path.name)) % 10**7
        while number in taken:
            number += 1
        known = header or Header("unknown", "unknown", _EPOCH, _EPOCH, simulated=False)
        who = "_".join(re.sub("[^A-Za-z0-9]+", "-", text)[:30] for text in known[:2])
        span = f"{known.start:%Y%m%dT%H%M%S}_{known.stop:%Y%m%dT%H%M%S}"
        return Orbit(
            number=number,
            day=header.day if header else query.first,
            products={REFLECTANCE: InputFile.on_disk(path, self._root)},
            recipe=REFLECTANCE,
            instrument=known.title,
            name=f"{who}_L2__AER_OT_{span}_{number:05d}",
            undated=header is None,
        )


def _seconds(moment: datetime) -> int:
    return max(1, (moment - _EPOCH) // timedelta(seconds=1))
