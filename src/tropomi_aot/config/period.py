"""The `period` section of the campaign file, in the forms that people write."""

import calendar
import re
from datetime import UTC, date, datetime, timedelta
from typing import Any, Self

from pydantic import (
    Field,
    ModelWrapValidatorHandler,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from tropomi_aot.core.dates import month_named_in, readings_of_date
from tropomi_aot.core.settings import Settings

_BETWEEN = r"(?i)\s+(?:to|until|[\u2013-])\s+|\.\.+|(?<=\d)/(?=\d{4}-)"


class Period(Settings):
    """The days to process, inclusive and in UTC. An orbit belongs to the day of its middle.

    One day, month or year will do for the whole section, as in `period: 2021-03`.
    """

    start: date = Field(ge=date(2000, 1, 1))
    """The first day. A month or a year stands for its first, and a timestamp for its whole day."""
    end: date = Field(lt=date(2100, 1, 1))
    """The last day. A month or a year stands for its last. 'latest' is the newest whole day
    that the source has, so that each run adds what has arrived since."""

    # Private, so that it enters no dump and hence no fingerprint.
    _is_open: bool = False

    @model_validator(mode="wrap")
    @classmethod
    def _from_any_form(cls, value: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        if isinstance(value, str | int | date):
            value = re.split(_BETWEEN, value) if isinstance(value, str) else [value]
        if isinstance(value, list | tuple) and len(value) in (1, 2):
            value = {"start": value[0], "end": value[-1]}
        if isinstance(value, dict) and str(value.get("end")).strip().lower() == "latest":
            yesterday = datetime.now(UTC).date() - timedelta(days=1)
            return validate(value | {"end": yesterday}).open_until(yesterday)
        return validate(value)

    @property
    def is_open(self) -> bool:
        """Whether the end was given as `latest`. It is yesterday until planning has found it."""
        return self._is_open

    @property
    def days(self) -> list[date]:
        """Every day."""
        return [self.start + timedelta(n) for n in range((self.end - self.start).days + 1)]

    @property
    def in_words(self) -> str:
        """Its first and last day, as a model and a record state them."""
        return f"{self.start} to {self.end}"

    def open_until(self, end: date) -> Self:
        """Return the period with an open end, which for now lies on this day."""
        period = self.model_copy(update={"end": end})
        period._is_open = True
        return period

    @field_validator("start", "end", mode="before")
    @classmethod
    def _as_day(cls, value: object, info: ValidationInfo) -> date:
        return _days_of(str(value).strip())[info.field_name == "end"]

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end < self.start:
            raise ValueError(f"ends on {self.end}, before it starts on {self.start}")
        return self

    @property
    def months(self) -> list[date]:
        """The first day of each month that the period touches."""
        first, last = (12 * day.year + day.month - 1 for day in (self.start, self.end))
        return [date(count // 12, count % 12 + 1, 1) for count in range(first, last + 1)]


def days_named(entry: object) -> list[date]:
    """Return the days of anything that will do as a period with a fixed end."""
    try:
        period = Period.model_validate(entry)
    except ValidationError as error:
        cause = error.errors()[0].get("ctx", {}).get("error")
        raise ValueError(cause or f"'{entry}' is no day, month or range of days") from None
    if period.is_open:
        raise ValueError("only the period can end with 'latest'")
    return period.days


def _days_of(text: str) -> tuple[date, date]:
    """Return the first and the last day of a year, a month, a day or a moment."""
    if re.fullmatch(r"\d{4}", text):
        return date(int(text), 1, 1), date(int(text), 12, 31)
    if month := _month_of(text):
        return month, month.replace(day=calendar.monthrange(month.year, month.month)[1])
    if parts := re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", text):
        days = {date(*map(int, parts.groups()))}
    elif re.match(r"(?i)(\d{4}-\d\d-\d\d|\d{8})[T ]\d", text):
        moment = datetime.fromisoformat(re.sub(r" ?(UTC|GMT)$", "Z", text.upper()))
        days = {(moment.astimezone(UTC) if moment.tzinfo else moment).date()}
    else:  # a year of two digits could be anything
        days = set(readings_of_date(text).values()) if re.search(r"\d{4}", text) else set()
    if len(days) != 1:
        either = f"; it may be {' or '.join(map(str, sorted(days)))}" if days else ""
        raise ValueError(f"'{text}' is not a date in the form 2019-04-15, or 2019-04{either}")
    return min(days), max(days)


def _month_of(text: str) -> date | None:
    # Not 2019.1, which may be October after a program has taken it for a number.
    if parts := re.fullmatch(r"(?P<year>20\d\d)(?:[-/](\d\d?)|\.?(0\d|1[012]))", text):
        return date(int(parts["year"]), int(parts[2] or parts[3]), 1)
    if parts := re.fullmatch(r"(\d\d?)[-/.](\d{4})", text):
        return date(int(parts[2]), int(parts[1]), 1)
    if (year := re.fullmatch(r"\D*(\d{4})\D*", text)) and len(re.findall(r"\w+", text)) == 2:
        months = month_named_in(text)
        return date(int(year[1]), min(months), 1) if len(months) == 1 else None
    return None
