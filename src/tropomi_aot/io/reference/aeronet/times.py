"""The times of AERONET's rows, also after pandas or a spreadsheet has reformatted them."""

import re
from contextlib import suppress
from datetime import date, timedelta
from functools import cache

import numpy as np

from tropomi_aot.core.arrays import Floats, Times
from tropomi_aot.core.dates import readings_of_date, seconds_of_day
from tropomi_aot.io.reference.aeronet import header as columns
from tropomi_aot.io.reference.aeronet.table import Block
from tropomi_aot.validation.aeronet.observations import solar_zenith_deg

_OWN_TIME = re.compile(r"\d\d:\d\d:\d\d")
_DATE_BEFORE_TIME = re.compile(r"^\d+[/.-]\d+[/.-]\d+[ T](?=.*\d[:.]\d\d)")
_DATE_AND_CLOCK = re.compile(
    r"(.*?\d[^\s\d:]*?(?: \w\.)?)[\sT,_]+((?:[^\W\d]{2} ?)?\d\d?(?:[:時时시]|\.\d\d\.\d\d).*)"
    r"|([3-5]\d{4})([.,]\d+)"  # a spreadsheet's serial number
)
_ZONE = re.compile(r"(?<=[\d ])(?:UTC|GMT)?([+-])(\d\d):?(\d\d)?\s*$")
_DURATION = re.compile(r"(?i)(?:P(?:0D)?T)?(\d\d?) ?h ?(?:(\d\d?) ?m(?:in)? ?)?(?:([\d.]+) ?s)?")
_NUMBER_OR_DURATION = re.compile(r"(?i)[\d.,]+|\d+:\d\d(:\d\d)?( ?[ap]m)?")
_FRACTION = re.compile(r"0?[.,](\d+)")
_SERIAL, _SERIAL_DAY_0 = "serial", date(1899, 12, 30)  # how spreadsheets count days
_DAY_S, _FEWEST_DECIMALS, _SAME_TIME_S = 86400, 5, 120
_SAME_ANGLE_DEG, _OTHER_ANGLE_DEG, _FEWEST_ANGLES, _LONGEST_CELL = 1, 3, 5, 100
_NOT_UTC = "AERONET's times are UTC: have they been made local?"


def read_times(block: Block) -> Times:
    """Return the UTC time of each row, which its fraction of the day must confirm."""
    times, block, column = read_stated_times(block)
    _check_against_day_fraction(block, column, times)
    return times


def read_stated_times(block: Block) -> tuple[Times, Block, int]:
    """Return the time of each row, and the block and the column that hold its time of day."""
    dated = (one for one in block.header.dates if _looks_like_date(block.columns[one][0]))
    column = next(dated, block.header.dates[0])
    dates, clocks = zip(*map(cache(_split), block.columns[column]), strict=True)
    days = _read_days(block.with_cells(column, dates), column)
    # A spreadsheet adds midnight to a plain date.
    is_plain = not any(_seconds_or_none(clock) != 0 for clock in set(clocks) if clock)
    if is_plain:
        column = block.require(columns.TIME, "Time(hh:mm:ss)")
    else:
        block = block.with_cells(column, (clock or "00:00:00" for clock in clocks))
    return days + np.rint(_read_seconds(block, column)).astype("timedelta64[s]"), block, column


def check_against_sun(block: Block, times: Times, latitude: Floats, longitude: Floats) -> None:
    """Hold the rows' times and places against the solar zenith angle that they state."""
    if (column := block.header.find(columns.SOLAR_ZENITH)) is None:
        return
    stated_deg = block.numbers(column, lenient=True)
    if (known := np.flatnonzero(stated_deg > 0)).size < _FEWEST_ANGLES:
        return

    def apart_deg(ahead_min: int) -> float:
        utc = times[known] - np.timedelta64(ahead_min, "m")
        found_deg = solar_zenith_deg(utc, latitude[known], longitude[known])
        return float(np.median(np.abs(found_deg - stated_deg[known])))

    if apart_deg(0) > _OTHER_ANGLE_DEG:
        ahead_min = min(range(-12 * 60, 14 * 60, 30), key=apart_deg)
        if apart_deg(ahead_min) < _SAME_ANGLE_DEG:
            cause = f"is the Sun's angle only if the row's time is UTC{ahead_min / 60:+g}"
            raise block.error(column, known[0], f"{cause}. {_NOT_UTC}")
        block.doubt(column, stated_deg > 0, "is not the Sun's angle at the row's time and place")


def read_days_processed(block: Block) -> Floats:
    """Return when AERONET processed each row, as a count of days; NaN if that is not told."""

    def count(text: str) -> float:
        with suppress(ValueError):
            found = _readings(_split(text)[0])
            order = next((one for one in (*block.date_orders, "dmy") if one in found), min(found))
            return found[order].toordinal()
        return np.nan

    column = block.header.find(columns.PROCESSED)
    return np.full(len(block), np.nan) if column is None else block.parse(column, count, float)


def _split(cell: str) -> tuple[str, str]:
    """Return the date in a cell, and the time of day if it has one."""
    found = _DATE_AND_CLOCK.fullmatch(cell.strip()[:_LONGEST_CELL])
    return (found[1] or found[3], found[2] or found[4]) if found else (cell, "")


def _looks_like_date(cell: str) -> bool:
    try:
        return bool(_readings(_split(cell)[0].strip()))
    except ValueError:
        return False


def _check_against_day_fraction(block: Block, column: int, times: Times) -> None:
    if (counter := block.header.find(columns.DAY_FRACTION)) is None:
        return
    fraction = block.numbers(counter, lenient=True) % 1
    # It may be rounded, and then tells only the hour.
    is_exact = not np.allclose(fraction, fraction.round(3), rtol=0, atol=1e-7, equal_nan=True)
    is_coarse = np.allclose(fraction, fraction.round(1), rtol=0, atol=1e-7, equal_nan=True)
    allowed_s = _SAME_TIME_S if is_exact else 0.06 * _DAY_S if is_coarse else 0.01 * _DAY_S
    ahead_s = (times.astype(float) - fraction * _DAY_S + _DAY_S / 2) % _DAY_S - _DAY_S / 2
    wrong = (np.abs(ahead_s) > allowed_s) & (fraction > 0)
    cause = f"contradicts the column {block.header.names[counter]}"
    if 2 * wrong.sum() > len(block):
        hours = np.median(ahead_s[wrong]) / 3600
        block.refuse(column, wrong, f"{cause} by {hours:+.1f} hours. {_NOT_UTC}")
    is_reformatted = np.array([not _OWN_TIME.fullmatch(cell) for cell in block.columns[column]])
    block.refuse(column, wrong & is_reformatted, cause)
    block.doubt(column, wrong, f"{cause}, and is taken as it stands")


def _read_days(block: Block, column: int) -> Times:
    """Take the one reading that Day_of_Year, or else the order in the other rows, allows."""
    cells, counter = block.columns[column], block.header.find(columns.DAY_OF_YEAR)
    readings = dict(zip(cells, block.parse(column, _readings, object), strict=True))
    doubtful = {cell for cell, found in readings.items() if _is_reformatted(cell, found)}
    if doubtful:
        numbers = np.full(len(block), np.nan) if counter is None else block.numbers(counter)
        for cell, row in dict(zip(cells, range(len(cells)), strict=True)).items():
            if cell in doubtful and not (found := _confirmed(readings[cell], numbers[row])):
                raise block.error(column, row, "is no date that the column Day_of_Year confirms")
            readings[cell] = found if cell in doubtful else readings[cell]
        orders = set.intersection(*(set(readings[cell]) for cell in doubtful))
        if orders := orders & (block.date_orders or orders):
            block.date_orders.clear()
            block.date_orders.update(orders)
            readings |= {cell: {o: readings[cell][o] for o in orders} for cell in doubtful}
    for cell, found in readings.items():
        if len(days := sorted(set(found.values()))) > 1:
            cause = f"may be {days[0]} or {days[1]}, and no column Day_of_Year tells which"
            raise block.error(column, cells.index(cell), f"{cause}; write dd:mm:yyyy")
    day_of = {cell: np.datetime64(min(found.values())) for cell, found in readings.items()}
    return np.array([day_of[cell] for cell in cells], "datetime64[D]")


def _readings(text: str) -> dict[str, date]:
    if re.fullmatch(r"[3-5]\d{4}([.,]0+)?", text):
        return {_SERIAL: _SERIAL_DAY_0 + timedelta(days=int(text[:5]))}
    # AERONET's own form with a short year cannot be told from a duration.
    if not re.fullmatch(r"\d+:\d\d:\d\d", text) and (found := readings_of_date(text)):
        return found
    if _NUMBER_OR_DURATION.fullmatch(text):
        raise ValueError(
            "is not a date: a spreadsheet has destroyed the dates, by taking dd:mm:yyyy for a "
            "duration or a number; use the file as it came from AERONET"
        )
    hint = "" if text.isascii() else "; if its letters are garbled, save the file as UTF-8"
    raise ValueError(f"is not a date of the form dd:mm:yyyy{hint}")


def _is_reformatted(cell: str, readings: dict[str, date]) -> bool:
    is_iso = re.match(r"\s*\d{4}\D", cell) and list(readings) == ["ymd"]
    return not (is_iso or re.fullmatch(r"\s*\d\d?:\d\d?:\d{4}\s*", cell))


def _confirmed(readings: dict[str, date], day_of_year: float) -> dict[str, date]:
    if np.isnan(day_of_year):  # some spreadsheets count from 1904
        return {order: day for order, day in readings.items() if order != _SERIAL}
    return {o: day for o, day in readings.items() if day.timetuple().tm_yday == int(day_of_year)}


def _read_seconds(block: Block, column: int) -> Floats:
    fractions = [_FRACTION.fullmatch(cell.strip()) for cell in block.columns[column]]
    if not all(fractions):
        return block.parse(column, _seconds, np.float64)
    digits = [found[1] for found in fractions if found]
    if max(map(len, digits)) < _FEWEST_DECIMALS:
        raise block.error(column, 0, "is a time that a spreadsheet has rounded; write hh:mm:ss")
    return np.array([_DAY_S * float(f"0.{one}") for one in digits])


def _seconds(text: str) -> float:
    if (seconds := _seconds_or_none(text)) is None:
        raise ValueError("is not a time of the form hh:mm:ss")
    return seconds


def _seconds_or_none(text: str) -> float | None:
    """Read a time of day or a duration. With a zone, the result is in UTC and may leave the day."""
    if _OWN_TIME.fullmatch(text) and text[:2] < "24" and max(text[3], text[6]) < "6":
        return 3600 * int(text[:2]) + 60 * int(text[3:5]) + int(text[6:])
    text = _DATE_BEFORE_TIME.sub("", text.strip()).removeprefix("0 days ")
    if (zone := _ZONE.search(text)) and (local := seconds_of_day(text[: zone.start()])) is not None:
        return local - int(f"{zone[1]}1") * (3600 * int(zone[2]) + 60 * int(zone[3] or 0))
    if duration := _DURATION.fullmatch(text):
        return 3600 * int(duration[1]) + 60 * int(duration[2] or 0) + float(duration[3] or 0)
    if re.fullmatch(r"[.,]0+", text):  # of a serial number
        return 0
    is_of_minutes = re.fullmatch(r"\d+:\d\d[.,]\d", text)  # mm:ss.0, which has lost the hour
    return None if is_of_minutes else seconds_of_day(text)
