"""Recognising the Sentinel-5P products in a user's folders, however they are named or packed."""

import re
import shutil
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import islice
from pathlib import Path

from tropomi_aot.core.errors import BusyError, InputError
from tropomi_aot.io import packed
from tropomi_aot.io.atomic import atomic_path
from tropomi_aot.io.netcdf import is_netcdf, obvious_fault, read_start
from tropomi_aot.io.s5p.names import Product, ProductName
from tropomi_aot.sources.files import Found, InputFile, shown
from tropomi_aot.sources.inventory import Inventory

_MOST_OPENED = 20_000
_LARGEST_TWIN_BYTES = 20_000_000  # larger files of one size are taken for copies, unopened
_LIKE_OURS = re.compile(r"(?i)s5p|tropomi|sentinel|l1b|l2__")
_UNFINISHED = re.compile(r"(?i)\.(part|partial|crdownload|download|incomplete|tmp|temp|aria2)$")


@dataclass
class Scan:
    """One pass over an archive, for the products of some types and days."""

    root: Path
    kinds: Container[str]
    first: date
    last: date
    unused: list[tuple[str, str]] = field(default_factory=list)
    """The files that look like Sentinel-5P's but are not offered, each with the reason."""
    other_days: int = 0
    """How many products lie outside the period."""
    _opened: int = 0

    def products(self, inventory: Inventory) -> Iterator[Found]:
        """Yield what can be used."""
        for folder, entries in inventory.folders.items():
            for text, size, modified in entries:
                file = InputFile(name=text, size_bytes=size, folder=folder, modified_s=modified)
                if name := ProductName.parse(text):
                    if self._is_wanted(name, file):
                        yield name, file
                elif not text.startswith("NISE_"):
                    yield from self._look_into(file)

    def _is_wanted(self, name: ProductName, file: InputFile) -> bool:
        if not self.first <= name.day <= self.last:
            self.other_days += 1
            return False
        if name.product not in self.kinds and name.product != Product.AOT:
            self.unused.append((shown(file), f"the campaign uses no {name.product}"))
        return name.product in self.kinds

    def _look_into(self, file: InputFile) -> Iterator[Found]:
        name, path = ProductName.within(file.name), file.path(self.root)
        if name and not self.first <= name.day <= self.last:
            self.other_days += 1
            return
        is_suspect = bool(_LIKE_OURS.search(file.name) or file.name.lower().endswith(".zip"))
        try:
            for own, member in self._contents(path, name, is_suspect):
                found = file.model_copy(update={"known_as": f"{own}.nc", "member": member})
                if self._is_wanted(own, found):
                    yield own, found
        except InputError as error:
            if is_suspect and isinstance(error, BusyError):
                raise
            if is_suspect:
                self.unused.append((shown(file), error.cause))

    def _contents(
        self, path: Path, name: ProductName | None, is_suspect: bool
    ) -> list[tuple[ProductName, str | None]]:
        if _UNFINISHED.search(path.name):
            raise InputError(path, "is an unfinished download")
        self._opened += name is None
        if not path.is_file() or (self._opened > _MOST_OPENED and name is None):
            raise InputError(path, f"is no plain file, or among over {_MOST_OPENED:,} unknown ones")
        start = read_start(path, 512)
        if (packing := packed.packing_of(start)) == "zip":
            return _products_in_zip(path, name)
        if packing:
            if name is None or packing == "tar" or ".tar" in path.name or path.suffix == ".tgz":
                raise InputError(path, "is a tar archive, or has no product's name; unpack it")
            return [(name, "")]
        if not is_netcdf(start):
            raise InputError(path, "is neither netCDF nor a zip archive")
        if name is None:
            from tropomi_aot.io.s5p.common import own_name  # most archives need no xarray

            if (name := own_name(path)) is None:
                raise InputError(path, "has no Sentinel-5P product's name, outside or in it")
        return [(name, None)]


def fault_of(file: InputFile, root: Path) -> str | None:
    """Say what is plainly wrong with a file, such as that it is empty or cut short."""
    path = file.path(root)
    try:
        if file.member:
            with packed.open_zip(path) as archive, archive.open(file.member) as binary:
                return obvious_fault(binary.read(64), archive.getinfo(file.member).file_size)
        start = read_start(path, 512)
    except InputError as error:
        return error.cause
    return None if packed.packing_of(start) else obvious_fault(start, file.size_bytes)


def holds_more(file: InputFile, others: Sequence[InputFile], root: Path) -> bool:
    """Tell a cut-out of other pixels from a copy, or from a part of the others."""
    if file.size_bytes > _LARGEST_TWIN_BYTES and file.size_bytes in [o.size_bytes for o in others]:
        return False
    if any(one.member is not None for one in (file, *others)):  # which only a job unpacks
        return all(one.member is not None and one.parsed == file.parsed for one in (file, *others))
    from tropomi_aot.io import cutouts

    try:
        paths = [one.path(root) for one in others]
        return cutouts.holds_more(file.path(root), paths, file.parsed.product)
    except BusyError:
        raise
    except InputError:  # then the best file alone is tried, and tells its own fault
        return False


def readable_path(file: InputFile, root: Path, folder: Path) -> Path:
    """Return a path of a product as plain netCDF, which holds its name. It may be in `folder`."""
    path, own = file.path(root), folder.absolute() / f"{file.parsed}.nc"
    member = file.member
    if member is None and (packing := packed.packing_of(read_start(path, 512))):
        # Download tools save a zip under the name of what is in it.
        member = _the_member(path, file.parsed) if packing == "zip" else ""
    if member is not None:
        _unpack(path, member, own)
    elif ProductName.within(file.name):
        return path
    elif not own.is_symlink():
        own.parent.mkdir(parents=True, exist_ok=True)
        own.symlink_to(path)
    return own


def _unpack(path: Path, member: str, output: Path) -> None:
    with atomic_path(output) as partial, partial.open("wb") as file:
        if member:
            with packed.open_zip(path) as archive:
                if member not in archive.namelist():
                    raise InputError(path, f"no longer holds {member}; run again")
                with archive.open(member) as binary:
                    shutil.copyfileobj(binary, file)
        else:
            with packed.open_members(path, packed.PRODUCT_LIMIT) as members:
                for _, binary in islice(members, 1):
                    shutil.copyfileobj(binary, file)


def _the_member(path: Path, name: ProductName) -> str:
    for own, member in _products_in_zip(path, name):
        if member and (own.product, own.orbit) == (name.product, name.orbit):
            return member
    raise InputError(path, "is a zip archive of other products than its name says")


def _products_in_zip(path: Path, outer: ProductName | None) -> list[tuple[ProductName, str | None]]:
    with packed.open_zip(path) as archive:
        members = []
        for member in packed.files_in(archive):
            with archive.open(member) as binary:
                members += [member] * is_netcdf(binary.read(8))
    found: list[tuple[ProductName, str | None]] = []
    for text in members:
        # A product without its name takes that of its folder, or if it is alone of the archive.
        name = ProductName.within(text.rpartition("/")[2]) or ProductName.within(text)
        if name := name or (outer if len(members) == 1 else None):
            found.append((name, text))
    if not found:
        raise InputError(path, "is a zip archive without a netCDF file of a Sentinel-5P name")
    return found
