"""What the preamble and the column line of an AERONET file say.

Columns are known by their names in lower case without punctuation, which re-saving preserves.
"""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from itertools import islice

from tropomi_aot.core.errors import InputError
from tropomi_aot.io.reference.aeronet.files import WrongProductError

_MAX_PREAMBLE_LINES = 100
_SEPARATORS = ",;\t|"

DATE = "date(?:ddmmyy(?:yy)?)?"
TIME = "time(?:hhmmss)?"
DAY_OF_YEAR = "dayofyear|julianday"
DAY_FRACTION = "dayofyearfraction|julianday"
PROCESSED = "last(?:dateprocessed|processingdate.*)"
SOLAR_ZENITH = "solarzenithangle(?:degrees)?"
SITE = "(?:aeronet)*site(?:name)?"
LATITUDE = "(?:site)?latitude(?:decimal)?degrees"
LONGITUDE = "(?:site)?longitude(?:decimal)?degrees"
SHIP_LATITUDE, SHIP_LONGITUDE = "latitude", "longitude"
ELEVATION = "(?:site)?elevation(?:m|meters)"
LEVEL = "(?:inversion)?dataqualitylevel"
COINCIDENT_AOD_440 = "coincidentaod440nm|tau440measured"
# These three capture the wavelength in nm.
AOD = r"ao[dt](\d+)(?:nm)?"
SSA = r"(?:singlescatteringalbedo|ssa)(\d+)(?:nm|t)"
ABSORPTION_AOD = r"(?:absorptionaod|aotabsp)(\d+)(?:nm|t)"

_OF_THE_MOON = re.compile(r"(?i)\b(lunar (ao[dt]|level|direct)|direct moon)")
_OF_THE_SUN = re.compile(r"(?i)\b(solar (and|ao[dt])|direct sun)")
_MONTH = "month"
# What people and pandas call a column of date and time together. An index may have no name.
_MOMENT = "(?:dates?|times?|stamp|and|dt|index|unnamed0|ddmmyyyy|hhmmss|utc|gmt|local)*"
_NUMBER_AVERAGED = r"n(?:ao[dt]|ssa|singlescatteringalbedo|absorptionaod|totalaod).*"
_FINE_MODE_FRACTION = "finemodefraction.*"
_OF_ANY_INVERSION = f"{SSA}|{ABSORPTION_AOD}|{COINCIDENT_AOD_440}|inversiondataqualitylevel"


class Product(StrEnum):
    """The kinds of AERONET file."""

    DIRECT_SUN = "aeronet_direct_sun"
    SHIP = "aeronet_ship"
    LUNAR = "aeronet_lunar"
    INVERSION = "aeronet_inversion"
    DAILY = "aeronet_daily"
    MONTHLY = "aeronet_monthly"
    SDA = "aeronet_sda"
    SITE_LIST = "aeronet_site_list"
    OTHER = "aeronet_other"


@dataclass(frozen=True)
class Header:
    """All that precedes the data rows."""

    preamble: str
    separator: str
    names: Sequence[str]
    keys: Sequence[str]

    def find(self, pattern: str) -> int | None:
        """Return the index of the first column whose key matches."""
        return next((i for i, key in enumerate(self.keys) if re.fullmatch(pattern, key)), None)

    def has(self, pattern: str) -> bool:
        """Tell whether the key of any column matches."""
        return self.find(pattern) is not None

    @cached_property
    def dates(self) -> list[int]:
        """The columns that may hold the date, the likeliest first."""
        is_of_sites = self.has(SITE) and (self.has(AOD) or self.has(_OF_ANY_INVERSION))
        is_monthly = self.has(_MONTH) and not self.has(DAY_OF_YEAR)
        moments = _MOMENT if is_of_sites and not is_monthly else DATE
        found = [i for i, key in enumerate(self.keys) if re.fullmatch(moments, key)]
        return sorted(found, key=lambda i: not re.fullmatch(DATE, self.keys[i]))

    def channels(self, pattern: str) -> dict[int, int]:
        """Return the column index of each wavelength in nm."""
        matches = (re.fullmatch(pattern, key) for key in self.keys)
        return {int(found[1]): index for index, found in enumerate(matches) if found}

    def stated(self, key: str) -> str | None:
        """Return a value of version 2's preamble: 'Location=Lille,long=3.142,lat=50.612,...'."""
        ends = re.escape(self.separator)
        found = re.search(rf'\b{key}\s*=([^{ends}"\n]+)', self.preamble, re.IGNORECASE)
        return found[1].strip() if found else None

    @cached_property
    def product(self) -> Product:
        """The kind of file, from its columns, since the preamble may be gone."""
        if not self.dates:
            return Product.MONTHLY if self.has(_MONTH) else Product.SITE_LIST
        if self.has(_NUMBER_AVERAGED) or "daily averages" in self.preamble.lower():
            return Product.DAILY
        if self.has(_FINE_MODE_FRACTION):
            return Product.SDA
        if self.has(_OF_ANY_INVERSION):
            return Product.INVERSION
        if not self.has(AOD):
            return Product.OTHER
        if _OF_THE_MOON.search(self.preamble) and not _OF_THE_SUN.search(self.preamble):
            return Product.LUNAR
        is_ship = self.has(SHIP_LATITUDE) and not self.has(LATITUDE) and not self.has(SITE)
        return Product.SHIP if is_ship else Product.DIRECT_SUN

    @property
    def cruise(self) -> str | None:
        """The name of a ship's cruise, which begins the line after the network's title."""
        found = re.search(r'(?i)maritime aerosol network.*\n[\s",;|]*([^\n",;|\t]+)', self.preamble)
        return found[1].strip() if found else None

    @property
    def investigators(self) -> str:
        """The names of the site's principal investigators, without their addresses."""
        found = re.search(r'\bPI\s*=\s*([^\n";,\t|]+)', self.preamble)
        return found[1].strip().replace("_", " ") if found else ""

    @property
    def is_series(self) -> bool:
        """Whether a ship's rows are means of the measurements of a few minutes."""
        return self.has("numberofobservations")

    @property
    def version(self) -> int:
        """The version of AERONET's processing."""
        return 2 if "julianday" in self.keys and not self.has(SHIP_LATITUDE) else 3

    @property
    def level(self) -> float | None:
        """The quality level that the preamble names."""
        found = re.search(r"\blevel (\d)[.,](\d)", self.preamble, re.IGNORECASE)
        return float(f"{found[1]}.{found[2]}") if found else None

    @property
    def simulated(self) -> bool:
        """Whether the file says that its values are not measured."""
        return re.search(r"\bsimulated\b", self.preamble, re.IGNORECASE) is not None


def read_header(lines: Iterator[str], source: str) -> Header:
    """Consume lines up to and including the column line."""
    preamble = ""
    for line in islice(lines, _MAX_PREAMBLE_LINES):
        for separator in _SEPARATORS:
            names = _split(line, separator)
            header = Header(preamble, separator, names, [column_key(name) for name in names])
            if _is_column_line(header):
                return header
        preamble += line
    if not re.match(r"\W*(AERONET[ _](Version|Data)|Level \d)", preamble, re.IGNORECASE):
        raise WrongProductError(source, "is not an AERONET file: it has no line of its columns")
    if not preamble.endswith("\n"):
        raise InputError(source, "the file is truncated before its first row; fetch it again")
    raise WrongProductError(source, "holds no table: it is an empty reply, or truncated")


def column_key(name: str) -> str:
    """Return what is left of a column's name whatever its spelling."""
    return re.sub(r"[^a-z0-9]", "", name.lower())


def _split(line: str, separator: str) -> list[str]:
    names = [name.strip() for name in next(csv.reader([line], delimiter=separator), [])]
    while names and not names[-1]:
        names.pop()
    return names


def _is_column_line(header: Header) -> bool:
    # Other people's tables have a date and a time too, but do not spell out their form.
    measurements = bool(header.dates) and header.has(f"timehhmmss|{AOD}|{SSA}")
    monthly = header.has(_MONTH) and header.has(AOD)
    sites = header.has(SITE) and header.has(LATITUDE) and header.has(LONGITUDE)
    return measurements or monthly or sites
