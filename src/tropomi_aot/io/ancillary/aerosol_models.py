"""Tables of aerosol models: the ATBD's, and a user's own."""

import csv
import re
from pathlib import Path
from typing import get_args
from unicodedata import normalize

from pydantic import ValidationError

from tropomi_aot.core.constants import PROJECT_ROOT, WAVELENGTHS_NM
from tropomi_aot.core.errors import InputError
from tropomi_aot.core.remembering import remembered
from tropomi_aot.core.spelling import folded
from tropomi_aot.io.text import read_text
from tropomi_aot.physics.particles.models import AerosolModel, Shape, SizeDistribution, Subtype

BUILT_IN_MODELS = PROJECT_ROOT / "resources" / "aerosol_models.csv"
SHIPPED_DUST_OPTICS = PROJECT_ROOT / "resources" / "dust_optics.nc"

_MAX_BYTES = 1_000_000
_SUBTYPE_COUNTS = range(2, 21)
_HIGHEST_IMAGINARY_INDEX = 1.0
_INDEX_COLUMNS = [f"imaginary_index_{wavelength_nm}" for wavelength_nm in WAVELENGTHS_NM]
_NUMBER_COLUMNS = ["subtype", "real_index", *_INDEX_COLUMNS, *SizeDistribution.model_fields]
_COLUMNS = ["model", "shape", *_NUMBER_COLUMNS]


def read_models(path: Path) -> dict[str, AerosolModel]:
    """Read a CSV file with a row for each subtype of each model."""
    shapes: dict[str, str] = {}
    subtypes: dict[str, dict[float, Subtype]] = {}
    for line, row in _read_rows(path):
        try:
            name = row["model"].lower() if row["model"].isascii() else folded(row["model"])
            shape = folded(row["shape"])
            number, subtype = _parse_subtype(row)
            if not re.fullmatch(r"[\w .-]+", name):
                raise ValueError(f"the name {name!r} may hold only letters, digits, spaces and _.-")
            if shape not in get_args(Shape):
                raise ValueError(f"shape is '{shape}'; expected sphere, spheroid or mixture")
            if shapes.setdefault(name, shape) != shape:
                raise ValueError(f"the subtypes of '{name}' differ in shape")
            if subtypes.setdefault(name, {}).setdefault(number, subtype) is not subtype:
                raise ValueError(f"'{name}' has subtype {number:g} twice")
        except ValidationError as error:
            first = error.errors()[0]
            raise InputError(path, f"line {line}: {first['loc'][-1]}: {first['msg']}") from error
        except ValueError as error:
            raise InputError(path, f"line {line}: {error}") from error
    return {name: _assemble(path, name, shapes[name], rows) for name, rows in subtypes.items()}


def _read_rows(path: Path) -> list[tuple[int, dict[str, str]]]:
    """Return the rows under the header, with their line numbers."""
    lines = read_text(path, _MAX_BYTES).split("\n")
    header = next((n for n, line in enumerate(lines) if _is_header(line)), None)
    if header is None:
        raise InputError(path, f"has no header line; expected the columns {', '.join(_COLUMNS)}")
    reader = csv.reader(
        lines[header:], delimiter=max(",;\t|", key=lines[header].count), skipinitialspace=True
    )
    names = [folded(name) for name in next(reader)]
    if missing := [name for name in _COLUMNS if names.count(name) != 1]:
        raise InputError(path, f"needs exactly one column named {', '.join(missing)}")
    rows = []
    for fields in reader:
        cells, line = [field.strip() for field in fields], header + reader.line_num
        if not any(cells) or cells[0].startswith(("#", "```")):
            continue
        row = dict(zip(names, cells, strict=False))
        if any(cells[len(names) :]) or not all(row.get(name) for name in _COLUMNS):
            raise InputError(path, f"line {line}: expected one value in each of the columns")
        rows.append((line, row))
    if not rows:
        raise InputError(path, "has a header but no models; add a row for each subtype")
    return rows


def _is_header(line: str) -> bool:
    words = folded(line)
    return "subtype" in words and "real_index" in words and not line.startswith("#")


def _parse_subtype(row: dict[str, str]) -> tuple[float, Subtype]:
    numbers = {}
    for name in _NUMBER_COLUMNS:
        try:
            # No value here reaches 1000, so a comma can only be a decimal one.
            numbers[name] = float(normalize("NFKC", row[name]).replace(",", "."))
        except ValueError:
            raise ValueError(f"{name} is '{row[name]}', which is not a number") from None
    imaginary_index = tuple(numbers[name] for name in _INDEX_COLUMNS)
    if not all(0 <= index <= _HIGHEST_IMAGINARY_INDEX for index in imaginary_index):
        raise ValueError(f"an imaginary index must lie from 0 to {_HIGHEST_IMAGINARY_INDEX:g}")
    sizes = SizeDistribution(**{name: numbers[name] for name in SizeDistribution.model_fields})
    real_index = numbers["real_index"]
    subtype = Subtype(sizes=sizes, real_index=real_index, imaginary_index=imaginary_index)
    return numbers["subtype"], subtype


def _assemble(path: Path, name: str, shape: str, subtypes: dict[float, Subtype]) -> AerosolModel:
    numbers = list(range(1, len(subtypes) + 1))
    if sorted(subtypes) != numbers or len(numbers) not in _SUBTYPE_COUNTS:
        raise InputError(
            path,
            f"'{name}' needs {_SUBTYPE_COUNTS[0]} to {_SUBTYPE_COUNTS[-1]} subtypes, numbered "
            f"from 1 without a gap; it has {', '.join(f'{n:g}' for n in sorted(subtypes))}",
        )
    ordered = [subtypes[number] for number in numbers]
    return AerosolModel.model_validate({"name": name, "shape": shape, "subtypes": ordered})


@remembered
def _built_in_models() -> dict[str, AerosolModel]:
    return read_models(BUILT_IN_MODELS)


def find_model(name: str, own_table: Path | None, key: str) -> AerosolModel:
    """Return the model that a key names. A user's replaces a built-in one."""
    models = _built_in_models() | (read_models(own_table) if own_table else {})
    by_spelling = {folded(known): model for known, model in models.items()}
    if (model := models.get(name.lower()) or by_spelling.get(folded(name))) is None:
        raise InputError(key, f"there is no model '{name.lower()}'; there are {', '.join(models)}")
    return model


def shipped_dust() -> AerosolModel:
    """Return the model whose optics come with the package, because they take long to compute."""
    return _built_in_models()["dust"]
