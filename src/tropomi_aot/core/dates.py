"""Dates and times of day, as people and spreadsheets write them in any common locale."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date
from functools import cache
from typing import Any

from tropomi_aot.core.spelling import folded

_LOCALES = (
    "en en_GB ar bg ca cs da de de_AT el es es_MX et fi fr fr_CA he hi hr hu id it ja ko lt lv "
    "ms nb nl pl pt ro ru sk sl sv sw th tr uk vi zh"
)
_SEVERAL_NUMBERS = r"(\d{1,4})[ :/.,_-]+(\d\d?)[ :/.,_-]+(\d{1,4})\.?"
_CLOCK = re.compile(r"(\D*)(\d\d?)(?:[:.]| ?h ?)([0-5]\d)(?:[:.]([0-5]\d)(?:[.,](\d+))?)?(\D*)")
_DATE_MARKS, _TIME_MARKS = "[年月日년월일] ?", "[時时分秒시분초] ?"
_FIRST_YEAR = 1980  # of the hundred that two digits can stand for
_BUDDHIST_ERA_YEARS = 543


def readings_of_date(text: str) -> dict[str, date]:
    """Return each date that a text can stand for, by its order: 'dmy', 'mdy' or 'ymd'.

    A month's name gives its number, so that 'Apr 3, 2019' has one reading.
    """
    text = re.sub(_DATE_MARKS, "-", unicodedata.normalize("NFKC", text)).strip(" -'")
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
        return dict(_valid([("ymd", *compact.groups())]))
    if numbers := re.fullmatch(_SEVERAL_NUMBERS, text):
        first, second, third = numbers.groups()
        orders = [("ymd", first, second, third), ("dmy", third, second, first)]
        if "." in text or ":" in text:  # no locale puts the month or a short year first with these
            return dict(_valid(orders[len(first) < 4 :]))
        return dict(_valid([*orders, ("mdy", third, first, second)]))
    months, others = month_named_in(text), re.findall(r"\d+", text)
    if len(others) != 2:
        return {}
    readings: dict[str, date] = {}
    for month in months:  # in a few languages one name is another month
        orders = [("dmy", others[1], str(month), others[0])]
        orders += [("ymd", others[0], str(month), others[1])] * (len(others[0]) == 4)
        readings |= {order + str(month) * (len(months) > 1): day for order, day in _valid(orders)}
    return readings


def month_named_in(text: str) -> set[int]:
    """Return the months that the words of a text can stand for."""
    words = re.findall(r"[^\W\d_]{3,}", folded(text))
    months = [found for word in words if (found := _month_names().get(word))]
    return months[-1] if months else set()  # a weekday's name comes first


def seconds_of_day(text: str) -> float | None:
    """Read a time on the 24-hour or the 12-hour clock, with or without its seconds."""
    text = re.sub(f"(?<=\\d){_TIME_MARKS}", ":", unicodedata.normalize("NFKC", text)).strip(" :'")
    if not (found := _CLOCK.fullmatch(text)):
        return None
    hour, minute, second = (int(part or 0) for part in found.group(2, 3, 4))
    if (word := _letters(found[1] + found[6])) not in ("", "z", "utc", "gmt", "uhr", "h"):
        if hour > 12 or word not in _halves_of_day():
            return None
        hour = hour % 12 + _halves_of_day()[word]
    return 3600 * hour + 60 * minute + second + float(f"0.{found[5] or 0}") if hour < 24 else None


def _valid(orders: Iterable[tuple[str, ...]]) -> Iterator[tuple[str, date]]:
    for order, year, month, day in orders:
        if len(year) in (2, 4):
            number = int(year) if len(year) == 4 else (int(year) - _FIRST_YEAR) % 100 + _FIRST_YEAR
            with suppress(ValueError):
                number -= _BUDDHIST_ERA_YEARS * (2500 < number < 2650)
                yield order, date(number, int(month), int(day))


def _letters(text: str) -> str:
    return re.sub(r"[\s._]", "", folded(text))


def _locales() -> Iterator[Any]:
    from babel import Locale  # most files need none of this

    return map(Locale.parse, _LOCALES.split())


@cache
def _month_names() -> dict[str, set[int]]:
    names = defaultdict(set, mrz={3})  # as older spreadsheets have it
    for locale in _locales():
        for use in locale.months.values():
            for month, name in (*use["wide"].items(), *use["abbreviated"].items()):
                names[_letters(name)].add(month)
    return names


@cache
def _halves_of_day() -> dict[str, int]:
    """Return the hours that each word for the morning or the afternoon adds."""
    return {
        _letters(locale.day_periods["format"]["abbreviated"][half]): hours
        for locale in _locales()
        for half, hours in (("am", 0), ("pm", 12))
    }
