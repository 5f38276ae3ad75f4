"""The meaning of single cells, as AERONET writes them and as spreadsheets write them back.

Each function raises ValueError with words that follow the cell's text in a message.
"""

import math
import re
import unicodedata

_MISSING = {"", "n/a", "#n/a", "na", "null", "none"}
_LEVELS = {"10": 1.0, "15": 1.5, "20": 2.0}


def parse_number(text: str) -> float:
    """Read a number with a decimal point or comma. A missing one is NaN."""
    plain = unicodedata.normalize("NFKC", text).lower()
    plain = plain.replace(" ", "").replace("\N{MINUS SIGN}", "-")
    if plain in _MISSING:
        return math.nan
    if "," in plain and "." in plain:
        thousands_mark = min(",.", key=plain.index)
        plain = plain.replace(thousands_mark, "")
    try:
        return float(plain.replace(",", "."))
    except ValueError:
        raise ValueError("is not a number") from None


def number_or_nan(text: str) -> float:
    """Do the same for a column that only confirms others, so that its faults refuse nothing."""
    try:
        return parse_number(text)
    except ValueError:
        return math.nan


def parse_level(text: str) -> float:
    """Read a quality level, such as 'lev15' or 'Level 1.5'."""
    level = _LEVELS.get(re.sub(r"\D", "", text))
    if level is None:
        raise ValueError("is not one of the quality levels lev10, lev15 and lev20")
    return level


def parse_name(text: str) -> str:
    """Read the name of a site."""
    if not text:
        raise ValueError("is not the name of a site")
    return unicodedata.normalize("NFC", text)
