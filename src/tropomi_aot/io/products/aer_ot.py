"""Our L2 product, in the layout of the official L2__AER_OT, format 2.0.0."""

import shutil
from collections.abc import Container, Mapping, Sequence
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from tropomi_aot.core.arrays import Times
from tropomi_aot.core.constants import TROPOMI
from tropomi_aot.core.version import __version__
from tropomi_aot.io.chunks import fill_variables
from tropomi_aot.io.netcdf import (
    axes_of,
    find_variable,
    read_array,
    read_floats,
    require_variable,
    text_attribute,
)
from tropomi_aot.io.products import stored
from tropomi_aot.io.products.versions import check_version
from tropomi_aot.io.s5p.common import EPOCH, open_product, read_scanline_times
from tropomi_aot.io.s5p.names import Product, ResultName, parse_result_name
from tropomi_aot.level2.variables import CLOUD_TEST, GROUPS, Description, Groups
from tropomi_aot.retrieval.registry import VARIANT_OF

_DELTA_TIME_FILL = -2147483647
_USUAL_SCANLINE_S = 0.84
_NOT_ALWAYS = {*CLOUD_TEST, "scene_ler"}  # earlier releases did not write them
_COMMON = {name for group in GROUPS.values() for name in group} - _NOT_ALWAYS
_AXES = {
    "scanline": "index along the track in the file of the measured light",
    "ground_pixel": "index across the track",
    "corner": "index of the pixel corner, anticlockwise",
}
_AXES_AND_TIMES = {*_AXES, "wavelength", "time", "delta_time", "time_utc"}
_HIDDEN = ("_FillValue", "coordinates")


def write_product(
    path: Path, product: xr.Dataset, attributes: Mapping[str, Any], own: Groups | None = None
) -> None:
    """Write the variables of a retrieval, with `attributes` added to the standard ones.

    `own` describes the variables of the algorithm that not all products have.
    """
    fields, name = {}, parse_result_name(path)
    with stored.netcdf_draft(path) as partial:
        with netCDF4.Dataset(partial, "w") as file:
            _set_attributes(file, {**_global_attributes(product, name), **attributes})
            _write_axes(file.createGroup("PRODUCT"), product, name)
            for group, descriptions in GROUPS.items():
                more = {n: d for n, d in (own or {}).get(group, {}).items() if n in product}
                for variable, description in {**descriptions, **more}.items():
                    _define(file.createGroup(group), product[variable], description)
                    fields[f"{group}/{variable}"] = product[variable].values[np.newaxis]
        fill_variables(partial, fields)


def amend_product(
    source: Path, path: Path, changed: xr.Dataset, attributes: Mapping[str, Any], own: Groups
) -> None:
    """Write a copy of a product in which some variables and attributes are others, or new."""
    with stored.netcdf_draft(path) as partial:
        shutil.copyfile(source, partial)
        with netCDF4.Dataset(partial, "a") as file:
            version = {"processor_version": __version__, **stored.stamp("level2")}
            _set_attributes(file, {**version, **attributes})
            for group, descriptions in own.items():
                for name, description in descriptions.items():
                    _define(file[group], changed[name], description)
            places = {
                f"{g}/{n}": n for g in GROUPS for n in file[g].variables if n in changed.data_vars
            }
        fill_variables(
            partial, {at: changed[name].values[np.newaxis] for at, name in places.items()}
        )


def _set_attributes(file: netCDF4.Dataset, attributes: Mapping[str, Any]) -> None:
    # HARP accepts neither 64-bit integers nor netCDF's string type, which non-ASCII text gets.
    for name, value in attributes.items():
        if isinstance(value, list):
            file.setncattr_string(name, value)
        elif isinstance(value, str):
            file.setncattr(name, np.bytes_(value.encode()))
        else:
            file.setncattr(name, np.int32(value) if isinstance(value, int) else value)


def _global_attributes(product: xr.Dataset, name: ResultName) -> dict[str, Any]:
    times = product["time"].values[~np.isnat(product["time"].values)]
    span = (times.min(), times.max()) if len(times) else (name.start, name.stop)
    start, end = (f"{np.datetime64(moment, 's')}Z" for moment in span)
    steps_s = np.diff(times) / np.timedelta64(1, "s")
    step_s = np.median(steps_s) if len(steps_s) else _USUAL_SCANLINE_S
    of_sentinel_5p = {"file_class": "USER", "collection_identifier": name.collection}
    return {
        "Conventions": "CF-1.9",  # the first with unsigned integers, which the flags are
        "id": name.text,
        "orbit": name.orbit,
        "platform": "S5P",
        "sensor": "TROPOMI",
        **(of_sentinel_5p if name.collection else {}),
        "cdm_data_type": "Swath",
        "processor_name": "tropomi-aot",
        "processor_version": __version__,
        "time_reference": f"{name.start:%Y-%m-%d}T00:00:00Z",
        "time_coverage_start": start,
        "time_coverage_end": end,
        "time_coverage_resolution": f"PT{step_s:.3f}S",
        "references": "de Graaf (2025), TROPOMI ATBD of the Aerosol Optical Thickness, "
        "S5P-KNMI-L2-0033-RP, issue 4.2.0",
        **stored.stamp("level2"),
    }


def _write_axes(group: netCDF4.Dataset, product: xr.Dataset, name: ResultName) -> None:
    def write_axis(axis: str, dtype: str, values: Any, **attributes: str) -> None:
        group.createDimension(axis, len(values))
        variable = group.createVariable(axis, dtype, (axis,))
        variable.setncatts(attributes)
        variable[:] = values

    midnight = np.datetime64(name.start.date(), "ms")
    seconds = (midnight - EPOCH) // np.timedelta64(1, "s")
    units = "seconds since 2010-01-01 00:00:00"
    write_axis("time", "i4", [seconds], standard_name="time", units=units)
    for axis, long_name in _AXES.items():
        write_axis(axis, "i4", product[axis].values, long_name=long_name, units="1")
    wavelength_nm = product["wavelength"].values
    write_axis("wavelength", "f4", wavelength_nm, standard_name="radiation_wavelength", units="nm")
    _write_times(group, product["time"].values.astype("datetime64[ms]"), midnight)


def _write_times(group: netCDF4.Dataset, times: Times, midnight: np.datetime64) -> None:
    axes, missing = ("time", "scanline"), np.isnat(times)
    delta = group.createVariable("delta_time", "i4", axes, fill_value=_DELTA_TIME_FILL)
    delta.long_name = "time of the scanline"
    delta.units = f"milliseconds since {midnight.astype('datetime64[D]')} 00:00:00"
    delta[0] = np.where(missing, _DELTA_TIME_FILL, (times - midnight).astype(np.int64))
    text = group.createVariable("time_utc", str, axes)
    text.long_name = "time of the scanline in ISO 8601"
    text[0] = _as_text(times)


def _define(group: netCDF4.Dataset, array: xr.DataArray, description: Description) -> None:
    axes = [str(axis) for axis in array.dims]
    variable = group.createVariable(
        str(array.name),
        description.dtype,
        ("time", *axes),
        fill_value=description.fill,
        compression="zlib",
        complevel=1,
        chunksizes=(1, min(len(array), stored.SCANLINES_PER_CHUNK) or 1, *array.shape[1:]),
    )
    variable.setncatts(description.attributes)
    if "ground_pixel" in axes and not str(array.name).startswith(("latitude", "longitude")):
        prefix = "" if group.name == "PRODUCT" else "/PRODUCT/"
        variable.coordinates = f"{prefix}longitude {prefix}latitude"


def read_product(path: Path, names: Sequence[str]) -> xr.Dataset:
    """Read positions, times and some variables. Floats have NaN for missing; codes stay codes.

    The variables that only some algorithms or releases write are left out if the file lacks them.
    """
    with open_product(path, Product.AOT) as file:
        check_version(path, "level2", int(text_attribute(file, stored.VERSION_ATTRIBUTE) or 0))
        wavelength_nm = read_floats(require_variable(file, "wavelength"), ["wavelength"])
        product = xr.Dataset(
            {"time": ("scanline", read_scanline_times(file))},
            coords={"wavelength": np.rint(wavelength_nm).astype(int)},
            attrs={
                "orbit": int(text_attribute(file, "orbit") or 0),
                "algorithm": text_attribute(file, "algorithm"),
                VARIANT_OF: text_attribute(file, VARIANT_OF),
                "instrument": text_attribute(file, "instrument") or TROPOMI,
                "simulated": int(text_attribute(file, "simulated") or 0),
            },
        )
        for name in dict.fromkeys(["latitude", "longitude", *names]):
            if name not in _COMMON and find_variable(file, name) is None:
                continue
            variable = require_variable(file, name)
            axes = [axis for axis in axes_of(variable) if axis != "time"]
            if variable.dtype.kind == "f":
                product[name] = axes, read_floats(variable, axes)
            else:
                product[name] = axes, read_array(variable, axes, masked=False)
        return product


def read_whole_product(path: Path, only: Container[str] | None = None) -> xr.Dataset:
    """Read all attributes, and all variables or `only` some, in the form of `flat_product`."""
    with open_product(path, Product.AOT) as file:
        described = {
            name: {key: variable.getncattr(key) for key in variable.ncattrs() if key not in _HIDDEN}
            for group in GROUPS
            for name, variable in file[group].variables.items()
            if name not in _AXES_AND_TIMES and (only is None or name in only)
        }
        attributes = {name: file.getncattr(name) for name in file.ncattrs()}
        scanlines = read_array(require_variable(file, "scanline"), ["scanline"], masked=False)
    return _flat(
        read_product(path, list(described)).assign_coords(scanline=scanlines), described, attributes
    )


def flat_product(product: xr.Dataset, own: Groups) -> xr.Dataset:
    """Return a retrieval's variables with the types and attributes that its file would give."""
    groups = (*GROUPS.values(), *own.values())
    descriptions = {name: one for group in groups for name, one in group.items() if name in product}
    typed = {name: product[name].astype(one.dtype) for name, one in descriptions.items()}
    described = {name: one.attributes for name, one in descriptions.items()}
    return _flat(product.assign(typed), described, product.attrs)


def _flat(
    product: xr.Dataset, described: Mapping[str, Mapping[str, Any]], attributes: Mapping[Any, Any]
) -> xr.Dataset:
    times = product["time"].values.astype("datetime64[ms]")
    variables = {
        **{name: (product[name].dims, product[name].values, described[name]) for name in described},
        "delta_time": ("scanline", times.astype("datetime64[ns]")),
        "time_utc": ("scanline", _as_text(times)),
    }
    axes = {
        axis: product[axis].values.astype(int)
        for axis in (*_AXES, "wavelength")
        if axis in product.dims
    }
    return xr.Dataset(variables, axes, attributes)


def _as_text(times: Times) -> np.typing.NDArray[np.object_]:
    return np.where(np.isnat(times), "", np.datetime_as_string(times, "us", "UTC")).astype(object)
