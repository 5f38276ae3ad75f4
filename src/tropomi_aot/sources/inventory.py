"""One look at the names, sizes and dates of the files in a user's folder."""

import hashlib
import os
from collections.abc import Container
from functools import cached_property
from pathlib import Path

from tropomi_aot.io.folders import folders_below
from tropomi_aot.sources.files import Identity, InputFile

_OF_OTHERS = ("JRR-AOD_", "OMI-Aura_")


class Inventory:
    """The files below a folder, or one file. It holds plain values, as there may be millions."""

    def __init__(self, root: Path | None, skipped: Container[str] = ()) -> None:
        self.folders: dict[str, list[tuple[str, int, int]]] = {}
        """The name, size and time of each file, by its folder as `InputFile` has it."""
        self._changes_ns = 0
        if root and root.is_file():
            self.folders[""] = [self._entry(str(root.parent), root.name)]
        elif root and root.exists():
            start = len(os.path.join(root, ""))  # noqa: PTH118
            for folder, names in folders_below(root, skipped):
                entries = [self._entry(folder, n) for n in names if not n.startswith(_OF_OTHERS)]
                self.folders[folder[start:] or "."] = entries

    @property
    def digest(self) -> str:
        """Changes whenever a file comes, goes, moves, is written or gets other permissions."""
        return hashlib.sha256(ascii((self.folders, self._changes_ns)).encode()).hexdigest()

    def locate(self, file: InputFile) -> InputFile | None:
        """Return a file as it lies here now, or None if it does not."""
        folder = self._folder_of.get(file.pieces[0].identity)
        parts = tuple(map(self.locate, file.parts))
        if folder is None or None in parts:
            return None
        return file.model_copy(update={"folder": folder, "parts": parts, "gone": False})

    @cached_property
    def _folder_of(self) -> dict[Identity, str]:
        return {entry: folder for folder, entries in self.folders.items() for entry in entries}

    def _entry(self, folder: str, name: str) -> tuple[str, int, int]:
        try:
            status = os.stat(f"{folder}/{name}")  # noqa: PTH116 - a Path would double the time
        except OSError:  # a broken link must fail its own orbit, and not the plan
            return name, 0, 0
        self._changes_ns += status.st_ctime_ns
        return name, status.st_size, int(status.st_mtime)
