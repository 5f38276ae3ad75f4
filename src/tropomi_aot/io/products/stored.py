"""The netCDF files that a campaign stores and reads back, each with a kind and a version."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import xarray as xr

from tropomi_aot.core.errors import InputError
from tropomi_aot.core.version import __version__
from tropomi_aot.io.atomic import atomic_path
from tropomi_aot.io.chunks import Array, Chunks, fill_variables
from tropomi_aot.io.netcdf import KIND_ATTRIBUTE, open_netcdf, text_attribute
from tropomi_aot.io.products.versions import FORMAT_VERSIONS, Kind, check_version

VERSION_ATTRIBUTE = "tropomi_aot_format_version"
SCANLINES_PER_CHUNK = 128
_LEAST_DIRECT_BYTES, _LEAST_MAPPED_BYTES, _CACHE_LINE_BYTES = 200_000, 1_000_000, 64
_WGS_84 = {
    "long_name": "coordinate reference system",
    "grid_mapping_name": "latitude_longitude",
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
    "crs_wkt": 'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
    'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]',
}


def stamp(kind: Kind) -> dict[str, str | int]:
    """Return the attributes that identify one of our files."""
    identity: dict[str, str | int] = {
        KIND_ATTRIBUTE: kind,
        VERSION_ATTRIBUTE: FORMAT_VERSIONS[kind],
    }
    history = f"Written by tropomi-aot {__version__}"  # with no date, so that equal runs are equal
    return identity | {"tropomi_aot_version": __version__, "history": history}


@contextmanager
def netcdf_draft(path: Path) -> Iterator[Path]:
    """Like `atomic_path`, for a library that reports any failure to write as RuntimeError."""
    with atomic_path(path) as partial:
        try:
            yield partial
        except RuntimeError as error:
            raise InputError(path, f"cannot be written; is the disk full? ({error})") from error


def write_dataset(path: Path, dataset: xr.Dataset, kind: Kind, *, compress: bool = True) -> None:
    """Store a dataset. Its fields are compressed in chunks of their `chunksizes`, if given."""
    with netcdf_draft(path) as partial:
        fill_variables(partial, begin_dataset(partial, dataset, kind, compress=compress))


def begin_dataset(
    path: Path, dataset: xr.Dataset, kind: Kind, *, compress: bool = True
) -> dict[str, Array]:
    """Write a draft but for the values of the compressed fields, and return those."""
    dataset = _with_coordinate_system(dataset)
    fields = _fields(dataset) if compress else []
    netCDF4.set_alignment(_LEAST_MAPPED_BYTES, _CACHE_LINE_BYTES)
    dataset.drop_vars(fields).assign_attrs(stamp(kind)).to_netcdf(path, engine="netcdf4")
    with netCDF4.Dataset(path, "a") as file:
        return {name: _define(file, name, dataset[name].variable) for name in fields}


def _with_coordinate_system(dataset: xr.Dataset) -> xr.Dataset:
    """Say of any maps that they are on WGS 84, in the way that GDAL reads (CF section 5.6)."""
    maps = {
        name: field.assign_attrs(grid_mapping="crs").variable
        for name, field in dataset.items()
        if field.dims[-2:] == ("latitude", "longitude")
    }
    return dataset.assign(maps).assign_coords(crs=((), np.int32(0), _WGS_84)) if maps else dataset


def _fields(dataset: xr.Dataset) -> list[str]:
    return [str(name) for name, v in dataset.items() if v.ndim > 1 and v.dtype.kind in "fiub"]


def _define(file: netCDF4.Dataset, name: str, field: xr.Variable) -> Array:
    for axis, length in field.sizes.items():
        if axis not in file.dimensions:
            file.createDimension(str(axis), length)
    is_flag = field.dtype == bool
    usual_chunks = min(len(field), SCANLINES_PER_CHUNK) or 1, *field.shape[1:]
    variable = file.createVariable(
        name,
        np.dtype("i1" if is_flag else field.dtype.name),  # in this machine's byte order
        tuple(map(str, field.dims)),
        compression="zlib",
        complevel=1,
        chunksizes=field.encoding.get("chunksizes") or usual_chunks,
        fill_value=field.encoding.get("unwritten", np.nan if field.dtype.kind == "f" else None),
    )
    variable.setncatts(field.attrs | ({"dtype": "bool"} if is_flag else {}))  # as xarray does
    return field.values


def read_dataset(
    path: Path, kind: Kind, names: Iterable[str] | Callable[[str], bool] | None = None
) -> xr.Dataset:
    """Load a stored dataset, or only the variables that are named or that a function accepts."""
    with open_netcdf(path) as file:
        require_kind(file, path, kind)
        names = names if names is None or callable(names) else list(names)
        is_wanted = names if callable(names) else lambda name: names is None or name in names
        # Decoding a variable costs more than reading a small one.
        unwanted = [n for n in file.variables if n not in file.dimensions and not is_wanted(n)]
        dataset = open_decoded(file, unwanted)
        if names is not None:
            dataset = dataset[list(filter(names, map(str, dataset)) if callable(names) else names)]
        for name in _fields(dataset):
            if dataset.variables[name].nbytes < _LEAST_DIRECT_BYTES:
                continue
            if chunks := Chunks.of(path, name):
                dataset[name].values = chunks.read().astype(dataset[name].dtype, copy=False)
            elif dataset[name].nbytes >= _LEAST_MAPPED_BYTES:
                dataset[name].values = _mapped(path, name)
        return dataset.load()


def require_kind(file: netCDF4.Dataset, path: Path, kind: Kind) -> None:
    """Refuse another kind of file, or a later version."""
    if text_attribute(file, KIND_ATTRIBUTE) != kind:
        raise InputError(path, f"is not a tropomi-aot file of the kind '{kind}'")
    check_version(path, kind, int(file.getncattr(VERSION_ATTRIBUTE)))


def open_decoded(file: netCDF4.Dataset, unwanted: list[str]) -> xr.Dataset:
    """Return an open file as a lazy dataset that leaves the closing to the caller."""
    store = xr.backends.NetCDF4DataStore(file)
    dataset = xr.open_dataset(store, decode_timedelta=False, drop_variables=unwanted)
    dataset.set_close(None)
    return dataset


def _mapped(path: Path, name: str) -> Array:
    """Map an uncompressed variable into memory, where all jobs on a machine share it."""
    with h5py.File(path, "r", locking=False) as file:
        variable, offset = file[name], file[name].id.get_offset()
        if offset is None or offset % _CACHE_LINE_BYTES:
            return np.asarray(variable)
        return np.asarray(np.memmap(path, variable.dtype, "c", offset, variable.shape))
