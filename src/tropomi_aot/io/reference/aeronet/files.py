"""Finding the files of an AERONET source."""

import os
from pathlib import Path

from tropomi_aot.core.errors import InputError
from tropomi_aot.io.packed import is_hidden


class WrongProductError(InputError):
    """A file that is not broken, but holds nothing to validate against."""


def find_files(source: Path) -> list[Path]:
    """Return the file itself, or every file below a folder that is not hidden, in sorted order.

    Names say too little about a file's product to select by them.
    """
    if not source.exists():
        raise InputError(source, "no such file or folder")
    if not source.is_dir():
        return [source]
    found = []
    visited = {source.resolve()}
    for folder, subfolders, names in os.walk(source, onerror=_refuse_folder, followlinks=True):
        # Links may lead in a circle, so each real folder is entered once.
        real = {Path(folder, name).resolve(): name for name in subfolders if not is_hidden(name)}
        subfolders[:] = sorted(name for path, name in real.items() if path not in visited)
        visited.update(real)
        found += [Path(folder, name) for name in names if not is_hidden(name)]
    return sorted(path for path in found if path.is_file() or not path.exists())


def _refuse_folder(error: OSError) -> None:
    raise InputError(error.filename, f"cannot be read: {error.strerror}") from error
