"""Reading arrays whose axes have no dependable names, as in HDF-EOS5."""

import numpy as np

from tropomi_aot.core.arrays import Floats
from tropomi_aot.io.netcdf import (
    Variable,
    fill_value,
    read_box,
    refuse_oversized,
    text_attribute,
    variable_error,
)


def read_plain(variable: Variable, shape: tuple[int | None, ...]) -> Floats:
    """Read scaled float32 with NaN for the fill value. None in `shape` allows any length.

    Unlike netCDF's own masking this ignores `valid_range`, which NOAA's files can get wrong.
    """
    lengths = zip(variable.shape, shape, strict=False)
    if variable.ndim != len(shape) or any(wanted not in (None, found) for found, wanted in lengths):
        expected = " x ".join("any" if length is None else str(length) for length in shape)
        raise variable_error(variable, f"has the shape {variable.shape}; expected {expected}")
    if np.dtype(variable.dtype).kind not in "fiu":
        raise variable_error(variable, "does not hold numbers")
    refuse_oversized(variable)
    stored = read_box(variable, slice(None), masked=False)
    values = np.where(stored == fill_value(variable), np.nan, stored.astype(np.float32))
    scale = _number(variable, "scale_factor", "ScaleFactor", default=1)
    return np.asarray(values * scale + _number(variable, "add_offset", "Offset", default=0))


def _number(variable: Variable, *names: str, default: float) -> float:
    for name in names:
        if text := text_attribute(variable, name):
            try:
                return float(text)
            except ValueError:
                raise variable_error(variable, f"has a {name} that is no number") from None
    return default
