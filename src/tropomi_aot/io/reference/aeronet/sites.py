"""The positions of AERONET sites, from the list of sites or from files of measurements."""

import difflib
import re
from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from tropomi_aot.core.errors import InputError
from tropomi_aot.core.spelling import folded
from tropomi_aot.io.reference.aeronet.files import find_files
from tropomi_aot.io.reference.aeronet.header import Product
from tropomi_aot.io.reference.aeronet.measurements import read_sites
from tropomi_aot.io.reference.aeronet.table import Table, read_tables

_MOST_HINTS = 4


class Site(NamedTuple):
    """A site as AERONET spells it, with its position in degrees."""

    name: str
    latitude: float
    longitude: float
    elevation_m: float


def list_sites(source: Path, most_blocks: int | None = None) -> list[Site]:
    """Return each site of some files once. A ship is none."""
    sites = (site for path in find_files(source) for site in _read_sites(path, most_blocks))
    return list({site.name: site for site in sites}.values())


def locate_sites(source: Path, names: Collection[str]) -> dict[str, Site]:
    """Return the site of each name, whatever its capitals, accents, spaces and hyphens."""
    # Most files hold one site, so their first rows usually tell all.
    for most_blocks in (1, None):
        sites = list_sites(source, most_blocks)
        found = {name: sites_called(name, sites) for name in names}
        if all(found.values()):
            break
    for name, candidates in found.items():
        if len({(round(one.latitude, 2), round(one.longitude, 2)) for one in candidates}) != 1:
            hints = [one.name for one in candidates or sites_like(name, sites)][:_MOST_HINTS]
            hint = f" (did you mean {' or '.join(map(repr, hints))}?)" if hints else ""
            lack = "several sites like" if candidates else "no site"
            raise InputError(source, f"has {lack} '{name}'{hint}; `tropomi-aot sites` finds them")
    return {name: candidates[0] for name, candidates in found.items()}


def sites_called(name: str, sites: Collection[Site]) -> list[Site]:
    """Return the site of exactly this name, or else those that differ only in their spelling."""
    exact = [site for site in sites if site.name == name]
    return exact or [site for site in sites if _letters(site.name) == _letters(name)]


def sites_like(name: str, sites: Iterable[Site]) -> list[Site]:
    """Return the sites whose names hold a name, or else resemble it; the likest first."""
    wanted = _letters(name)
    scored = [(difflib.SequenceMatcher(None, wanted, _letters(s.name)).ratio(), s) for s in sites]
    holding = [one for one in scored if wanted in _letters(one[1].name)]
    close = holding or [one for one in scored if one[0] >= 0.7]
    return [site for _, site in sorted(close, key=lambda one: -one[0])]


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", folded(name))


def _read_sites(path: Path, most_blocks: int | None) -> Iterator[Site]:
    for table in read_tables(path):
        if isinstance(table, Table) and table.header.product is not Product.SHIP:
            for sites in map(read_sites, islice(table.blocks(), most_blocks)):
                columns = sites.latitude, sites.longitude, sites.elevation_m
                yield from map(Site, sites.name, *(column.tolist() for column in columns))
            if most_blocks:
                return
