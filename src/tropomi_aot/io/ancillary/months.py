"""Finding a calendar month in a climatology, by what its coordinate says."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from tropomi_aot.core.dates import month_named_in
from tropomi_aot.core.errors import InputError
from tropomi_aot.io.netcdf import Variable, axes_of, find_variable, read_array, text_attribute
from tropomi_aot.io.partial_copy import record_of

_OF_MONTHS, _OF_TIME = re.compile("(?i)mon(ths?)?"), re.compile("(?i)(valid_?)?time|date|t")
_YEAR = list(range(1, 13))


class MonthMissingError(InputError):
    """A sound climatology of other months."""


def select_month(variable: Variable, month: int, *, may_be_annual: bool = False) -> dict[str, int]:
    """Return the axis and the index of a month, 1 to 12.

    Only twelve months without a coordinate are taken by their place, from January. A variable
    that `may_be_annual` and names no month holds for all.
    """
    group, lengths = variable.group(), axes_of(variable)
    named = [axis for axis in lengths if _OF_MONTHS.fullmatch(axis)]
    named += ["month"] * ("month" in group.variables and not group["month"].ndim)
    timed = [axis for axis in lengths if _OF_TIME.fullmatch(axis) and lengths[axis] > may_be_annual]
    twelve = [axis for axis, length in lengths.items() if length == 12]
    if may_be_annual and not named and sum(length > 1 for length in lengths.values()) <= 2:
        return {}
    axis = next(iter(named + timed + twelve * (len(twelve) == 1)), "")
    months = _months_along(group, axis) or (_YEAR if axis in twelve else [])
    if may_be_annual and not months and lengths.get(axis) == 1:
        return {}
    if not months:
        cause = "has no axis of 12 months, nor a coordinate that tells its months"
        raise InputError(group.filepath(), f"{variable.name} {cause}")
    if month not in months:
        held = ", ".join(map(str, sorted(set(months))))
        raise MonthMissingError(group.filepath(), f"has no month {month}, only {held}")
    if months.count(month) > 1:
        cause = f"has month {month} {months.count(month)} times; average its years"
        raise InputError(group.filepath(), cause)
    return {axis: months.index(month)}


def _months_along(group: netCDF4.Dataset, axis: str) -> list[int]:
    """Read numbers, names or times as months. Empty if the file has no values for the axis."""
    coordinate = find_variable(group, axis, "month") if axis else None
    if coordinate is None or coordinate.dimensions[:1] not in ((axis,), ()):
        return []
    try:
        coordinate.set_auto_chartostring(False)
        values: Any = np.ma.atleast_1d(read_array(coordinate, coordinate.dimensions))
    except InputError:
        if record_of(Path(group.filepath())):  # of an earlier release, which went by the place
            return []
        raise
    if np.ma.getmaskarray(values).all():
        return []
    if values.dtype.kind == "S":
        values = netCDF4.chartostring(values.filled(b""))
    with suppress(ValueError, TypeError, OverflowError):
        months = _as_months(np.asarray(values), coordinate)
        if set(months) <= set(_YEAR):
            return months
    if values.dtype.kind in "fiu" and len(values) == 12 and (np.diff(values) > 0).all():
        return _YEAR  # such as days of the year
    cause = f"{coordinate.name} does not hold months: it begins with {values[0]}"
    raise InputError(group.filepath(), cause)


def _as_months(values: np.ndarray, coordinate: Variable) -> list[int]:
    if values.dtype.kind not in "fiu":
        digits = (re.fullmatch(r"(?:\d{4}-?)?(\d\d?)(?:-\d\d)?", one.strip()) for one in values)
        return [
            int(found[1]) if found else min(month_named_in(text), default=0)
            for text, found in zip(values, digits, strict=True)
        ]
    if " since " in (units := text_attribute(coordinate, "units")):
        stated = text_attribute(coordinate, "calendar") or "standard"
        calendar: Any = "360_day" if units.startswith("month") else stated
        return [moment.month for moment in np.asarray(netCDF4.num2date(values, units, calendar))]
    numbers = np.floor(values).astype(int)
    numbers = numbers // 100 if numbers.min() > 1_000_000 else numbers  # of YYYYMMDD
    numbers = numbers % 100 if numbers.min() > 100_000 else numbers
    return list((numbers + (numbers.min() == 0)).tolist())
