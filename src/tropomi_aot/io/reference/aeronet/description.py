"""What an AERONET file is and holds, for the inspect command."""

from pathlib import Path

import numpy as np

from tropomi_aot.io.reference.aeronet import measurements
from tropomi_aot.io.reference.aeronet.files import WrongProductError
from tropomi_aot.io.reference.aeronet.header import Product
from tropomi_aot.io.reference.aeronet.table import Table, read_tables
from tropomi_aot.io.reference.aeronet.times import read_stated_times

_MAX_NAMES_LISTED = 50


def describe(path: Path) -> dict[str, object]:
    """Read a whole file, and return its `kind`, its number of `records` and more, fit for JSON.

    An archive, or files that are joined, are described by their one table, or else as
    'aeronet_archive' with its `members`. WrongProductError means that it is not AERONET's.
    """
    members: dict[str, dict[str, object]] = {}
    record_count, objections = 0, []
    for table in read_tables(path):
        if isinstance(table, WrongProductError):
            objections.append(table)
            continue
        count, facts = _describe_table(table)
        name = table.source.removeprefix(f"{path}!")
        members[f"{name} ({len(members) + 1})" if name in members else name] = facts
        record_count += count
    if not members:
        is_plain = objections and str(objections[0].source) == str(path)
        raise objections[0] if is_plain else WrongProductError(path, "holds no AERONET file")
    if len(members) == 1:
        return next(iter(members.values()))
    return {"kind": "aeronet_archive", "records": record_count, "members": members}


def _describe_table(table: Table) -> tuple[int, dict[str, object]]:
    objection = measurements.why_not_usable(table.header)
    count, details = (_count_rows(table), {}) if objection else _describe_measurements(table)
    facts = {"kind": table.header.product.value, "records": count, **details}
    facts["simulated"] = table.header.simulated
    if table.doubts:
        facts["note"] = "; ".join(doubt.cause for doubt in table.doubts.values())
    if objection:
        facts["not_used_because"] = f"it {objection}"
    return count, facts


def _count_rows(table: Table) -> int:
    count = 0
    for block in table.blocks():
        count += len(block)
        # Reading what is not needed here reports damage as it would be in any other file.
        if table.header.product is Product.SITE_LIST:
            measurements.read_sites(block)
        elif table.header.product is not Product.MONTHLY:
            read_stated_times(block)
    return count


def _describe_measurements(table: Table) -> tuple[int, dict[str, object]]:
    count = 0
    names: set[str] = set()
    levels: set[float] = set()
    wavelengths_nm: set[int] = set()
    times = []
    for block in measurements.read_measurements(table):
        count += len(block.time)
        names.update(block.sites.name)
        levels.update(block.level.tolist())
        times += [block.time.min(), block.time.max()]
        spectra = block.by_wavelength_nm.items()
        wavelengths_nm.update(nm for nm, values in spectra if np.isfinite(values).any())
    return count, {
        "version": table.header.version,
        "levels": sorted(levels),
        "sites": len(names),
        "site_names": sorted(names)[:_MAX_NAMES_LISTED],
        "start": f"{min(times)}Z" if times else None,
        "end": f"{max(times)}Z" if times else None,
        "wavelengths_nm": sorted(wavelengths_nm),
    }
