"""Reading netCDF files without trusting their layout: variables and axes are found by name."""

import fcntl
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import netCDF4
import numpy as np

from tropomi_aot.core.arrays import Floats
from tropomi_aot.core.errors import BusyError, InputError
from tropomi_aot.io.partial_copy import Read, require
from tropomi_aot.io.text import open_binary

if TYPE_CHECKING:
    from tropomi_aot.io.chunks import Chunks

Variable: TypeAlias = "netCDF4.Variable[Any]"
Selection = Mapping[str, int | slice]

MAX_VALUES = 50_000_000
KIND_ATTRIBUTE = "tropomi_aot_kind"
"""In one read: twenty times a VIIRS granule. And the attribute that marks our own files."""

# A small file can declare any size. Beyond these, it must have a byte for every ten values.
_HARMLESS_VALUES, _HARMLESS_AXIS, _VALUES_PER_BYTE = 10_000_000, 1_000_000, 10
# Sentinel-5P's groups, as OPeNDAP and subsetters put them in front of a name.
_GROUPS_IN_NAME = re.compile(r"^[_.]*(PRODUCT|BAND\d)([_.]+[A-Z][A-Z0-9]+)*[_.]+")
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_FEWEST_FOR_CHUNKS, _LEAST_SHARE_FOR_CHUNKS = 10_000, 0.01
_DAMAGED = "the file is truncated or damaged, and netCDF cannot open it; fetch it again"
_APPLIED_BY_NETCDF = {"scale_factor", "add_offset", "missing_value", "_Unsigned"}


def is_netcdf(start: bytes) -> bool:
    """Tell netCDF or HDF5 from a file's first bytes."""
    return start.startswith((_HDF5_SIGNATURE, b"CDF\x01", b"CDF\x02", b"CDF\x05"))


def read_start(path: Path, size: int = 64) -> bytes:
    """Return the first bytes of a file, which must exist and hold something."""
    with open_binary(path) as file:
        start = file.read(size)
    if not start:
        raise InputError(path, "the file is empty (0 bytes)")
    return start


@contextmanager
def open_netcdf(path: Path) -> Iterator[netCDF4.Dataset]:
    """Open a file for reading, or say why that is impossible."""
    start = read_start(path)
    if not is_netcdf(start):
        raise InputError(path, obvious_fault(start, 0) or _DAMAGED)
    try:
        file = netCDF4.Dataset(path)
    except (OSError, RuntimeError) as error:
        _refuse_busy(path)
        # The superblock's flags tell of a writer that takes no lock, or has died.
        is_marked = start.startswith(_HDF5_SIGNATURE + b"\x03") and any(start[11:12])
        otherwise = "another program has it open for writing, or never closed it" * is_marked
        cause = obvious_fault(start, path.stat().st_size) or otherwise or _DAMAGED
        raise InputError(path, cause) from error
    with file:
        most = max(_HARMLESS_AXIS, _VALUES_PER_BYTE * path.stat().st_size)
        for axis in (one for group in _walk(file) for one in group.dimensions.values()):
            if len(axis) > most:
                cause = f"declares {len(axis):,} values along {axis.name}, more than it can hold"
                raise InputError(path, cause)
        yield file


def _refuse_busy(path: Path) -> None:
    """Raise BusyError if a writer holds HDF5's lock."""
    with open_binary(path) as file, suppress(OSError):  # some file systems have no locks
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            cause = "another program has it open for writing; close it there, and run again"
            raise BusyError(path, cause) from None


def refuse_oversized(
    variable: Variable, count: int | None = None, harmless: int = _HARMLESS_VALUES
) -> None:
    """Refuse to read `count` of a variable's values, or all, if no real file has so many."""
    count = math.prod(variable.shape) if count is None else count
    if count <= harmless or text_attribute(variable.group(), KIND_ATTRIBUTE):
        return
    if count > MAX_VALUES:
        raise variable_error(variable, f"holds more than the limit of {MAX_VALUES:,} values")
    if count > _VALUES_PER_BYTE * (size_bytes := Path(variable.group().filepath()).stat().st_size):
        cause = f"declares {count:,} values in a file of {size_bytes:,} bytes"
        raise variable_error(variable, f"{cause}; the limit is {_VALUES_PER_BYTE} for each byte")


def is_readable(path: Path) -> bool:
    """Tell whether netCDF can open a file and read all of its values."""
    try:
        with netCDF4.Dataset(path) as file:
            file.set_auto_maskandscale(False)
            for variable in variables_of(file):
                variable[...]
    except PermissionError:
        raise
    except (OSError, RuntimeError):
        _refuse_busy(path)
        return False
    return True


def obvious_fault(start: bytes, size_bytes: int) -> str | None:
    """Return the fault that the first 64 bytes and the size of a file show, if any."""
    if not start:
        return "the file is empty (0 bytes)"
    if not is_netcdf(start):
        return f"is not a netCDF file: it starts with {start[:16]!r}"
    # Where the superblock holds the end-of-file address (HDF5 file format specification, II.A).
    version = start[8] if start.startswith(_HDF5_SIGNATURE) and len(start) >= 52 else -1
    offset = {0: 40, 1: 44, 2: 28, 3: 28}.get(version)
    expected = int.from_bytes(start[offset : offset + 8], "little") if offset else 0
    if size_bytes < expected:
        return f"the file is truncated: {size_bytes:,} of {expected:,} bytes; fetch it again"
    return _DAMAGED if len(start) < 52 and start.startswith(_HDF5_SIGNATURE) else None


def text_attribute(owner: "netCDF4.Dataset | Variable", name: str) -> str:
    """Return an attribute as text, or '' where it is absent."""
    return str(owner.getncattr(name)).strip() if name in owner.ncattrs() else ""


def find_variable(group: netCDF4.Dataset, *names: str) -> "Variable | None":
    """Return the first of `names` that exists in a group or below it, in any letter case."""
    for name in map(str.lower, names):
        for candidate in _walk(group):
            for key, variable in candidate.variables.items():
                if key.lower().endswith(name) and plain_name(key).lower() == name:
                    return variable
    return None


def plain_name(name: str) -> str:
    """Return the name of a variable or an axis without the groups that were flattened into it."""
    return _GROUPS_IN_NAME.sub("", name)


def axes_of(variable: Variable) -> dict[str, int]:
    """Return the length of each of a variable's axes, by its plain name."""
    return dict(zip(map(plain_name, variable.dimensions), variable.shape, strict=True))


def variables_of(file: netCDF4.Dataset) -> Iterator[Variable]:
    """Yield those of all groups."""
    return (variable for group in _walk(file) for variable in group.variables.values())


def _walk(group: netCDF4.Dataset) -> Iterator[netCDF4.Dataset]:
    yield group
    for name, child in group.groups.items():
        if name != "METADATA":
            yield from _walk(child)


def require_variable(group: netCDF4.Dataset, *names: str) -> Variable:
    """Like `find_variable`, for a variable without which the file is of no use."""
    variable = find_variable(group, *names)
    if variable is None:
        raise InputError(group.filepath(), f"has no variable {' or '.join(names)}")
    return variable


def variable_error(variable: Variable, cause: str) -> InputError:
    """Return an error that names both the file and the variable."""
    return InputError(variable.group().filepath(), f"{variable.name} {cause}")


def read_array(
    variable: Variable, axes: Sequence[str], select: Selection | None = None, *, masked: bool = True
) -> Any:
    """Read a variable with its axes in the order of `axes`, whatever their order in the file.

    Any other axis must be picked with an integer in `select`, or have length one.
    """
    index, order = _plan_read(variable, axes, select or {})
    refuse_oversized(variable, _count(variable, index))
    announce([variable], axes, [select or {}])
    return np.transpose(read_box(variable, index, masked=masked), order)


def read_box(variable: Variable, index: Any, *, masked: bool) -> Any:
    """Index a variable, with or without netCDF's masking and scaling."""
    variable.set_auto_maskandscale(masked)
    try:
        return variable[index]
    except (OSError, RuntimeError) as error:
        raise variable_error(variable, f"is damaged ({error}); fetch the file again") from error


def read_codes(
    variable: Variable, axes: Sequence[str], select: Selection | None = None, missing: int = -1
) -> Any:
    """Read flags or other codes as integers, unmasked.

    Where a program has turned them into floats, those without a value become `missing`.
    """
    values = read_array(variable, axes, select, masked=False)
    if values.dtype.kind != "f":
        return values
    # A float's own fill value is far beyond any code.
    return np.where(np.abs(values) < 2**32, values, missing).astype(np.int64)


def announce(
    variables: Sequence[Variable], axes: Sequence[str], selections: Sequence[Selection]
) -> None:
    """Declare reads from one file, so that a partial copy can fetch or check their chunks."""
    reads = [
        Read(_full_name(variable), variable.shape, _plan_read(variable, axes, select)[0])
        for variable in variables
        for select in selections
    ]
    require(Path(variables[0].group().filepath()), reads)


def _full_name(variable: Variable) -> str:
    return f"{variable.group().path.rstrip('/')}/{variable.name}"


def _plan_read(
    variable: Variable, axes: Sequence[str], select: Selection
) -> tuple[tuple[int | slice, ...], list[int]]:
    """Return the index into a variable, and the order into which to put the remaining axes."""
    index = {
        name: select.get(name, slice(None) if name in axes or length != 1 else 0)
        for name, length in axes_of(variable).items()
    }
    kept = [name for name, chosen in index.items() if isinstance(chosen, slice)]
    if sorted(kept) != sorted(axes) or len(index) < variable.ndim:
        found, wanted = ", ".join(variable.dimensions), ", ".join(axes)
        raise variable_error(variable, f"has the axes ({found}); expected ({wanted})")
    return tuple(index.values()), [kept.index(name) for name in axes]


def _count(variable: Variable, index: Sequence[int | slice]) -> int:
    pairs = zip(variable.shape, index, strict=True)
    return math.prod(len(range(n)[one]) for n, one in pairs if isinstance(one, slice))


def read_floats(variable: Variable, axes: Sequence[str], select: Selection | None = None) -> Floats:
    """Read a variable as scaled float32, with NaN for missing values."""
    index, order = _plan_read(variable, axes, select or {})
    refuse_oversized(variable, count := _count(variable, index))
    announce([variable], axes, [select or {}])
    box = [one if isinstance(one, slice) else slice(one, one + 1) for one in index]
    # Listing the chunks of a large map would take longer than reading a tile of it.
    is_worthwhile = count >= max(_FEWEST_FOR_CHUNKS, _LEAST_SHARE_FOR_CHUNKS * variable.size)
    if is_worthwhile and (chunks := chunks_of(variable)):
        kept = (slice(None) if isinstance(one, slice) else 0 for one in index)
        return ValidValues.of(variable).as_floats(np.transpose(chunks.read(box)[*kept], order))
    values = read_array(variable, axes, select).astype(np.float32, copy=False)
    return np.ascontiguousarray(np.ma.filled(values, np.nan))


def chunks_of(variable: Variable) -> "Chunks | None":
    """Return a direct reader of the chunks, or None if netCDF must scale or mask the values."""
    from tropomi_aot.io.chunks import Chunks  # planning and fetching need no h5py

    attributes = {name: np.asarray(variable.getncattr(name)) for name in variable.ncattrs()}
    limit_types = {value.dtype for name, value in attributes.items() if name.startswith("valid_")}
    if _APPLIED_BY_NETCDF & attributes.keys() or limit_types - {variable.dtype}:
        return None
    return Chunks.of(Path(variable.group().filepath()), _full_name(variable))


class ValidValues(NamedTuple):
    """Which stored values netCDF would not mask."""

    fill: Any
    lowest: Any
    highest: Any

    @classmethod
    def of(cls, variable: Variable) -> "ValidValues":
        """Read a variable's attributes."""
        limits = getattr(variable, "valid_min", None), getattr(variable, "valid_max", None)
        return cls(fill_value(variable), *getattr(variable, "valid_range", limits))

    def as_floats(self, stored: Any) -> Floats:
        """Turn stored values into float32 with NaN for invalid ones. May overwrite its input."""
        missing = stored == self.fill
        for limit, is_beyond in ((self.lowest, np.less), (self.highest, np.greater)):
            if limit is not None:
                missing |= is_beyond(stored, limit)
        values = np.ascontiguousarray(stored, np.float32)
        np.copyto(values, np.nan, where=missing)
        return values


def fill_value(variable: Variable) -> Any:
    """Return the stored value that stands for missing data."""
    if "_FillValue" in variable.ncattrs():
        return variable.getncattr("_FillValue")
    return netCDF4.default_fillvals[variable.dtype.str[1:]]
