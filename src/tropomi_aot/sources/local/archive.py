"""A user's own archive of Sentinel-5P files."""

from collections.abc import Iterable
from contextlib import ExitStack
from datetime import timedelta
from functools import cache, cached_property, partial
from hashlib import sha256
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

from tropomi_aot.core import layout
from tropomi_aot.core.errors import InputError
from tropomi_aot.core.spelling import counted
from tropomi_aot.io.checksums import checksum, remembered_checksum
from tropomi_aot.io.s5p.names import Product
from tropomi_aot.sources.files import Found, Identity, InputFile, shown
from tropomi_aot.sources.inventory import Inventory
from tropomi_aot.sources.local.archive_files import Scan, fault_of, holds_more, readable_path
from tropomi_aot.sources.orbit import RECIPES, Orbit
from tropomi_aot.sources.selection import Selection
from tropomi_aot.sources.source import Finding, Opened, Query, Source


class Archive(Source):
    """Files are found by their names or their contents, in any folder below `source.path`."""

    @cached_property
    def inventory(self) -> Inventory:
        """The files of the archive, but never the campaign's own if it lies among them."""
        # Not downloads/, which is also what users call an archive.
        own = {str(self.workdir / name) for name in layout.OWN_FOLDERS if name != layout.DOWNLOADS}
        return Inventory(self.settings.path, own)

    def find(self, query: Query) -> Finding:
        """Choose the best file of each orbit and product."""
        return self._choose(query)

    def open(self, orbit: Orbit, kind: str, folder: Path) -> Opened:
        """Check that a file is what its name says. It stays where it is, and may be unpacked."""
        if (file := orbit.products[kind]).parts:
            return self._open_joined(file, kind, folder)
        path = readable_path(file, self._root, folder)
        simulated, memory = check_product(kind, path), self.workdir / layout.CHECKSUMS
        is_shared = kind == Product.IRRADIANCE and not path.is_relative_to(folder.absolute())
        digest = remembered_checksum(path, memory) if is_shared else ""
        return Opened(path=path, checksum=digest, simulated=simulated)

    def _open_joined(self, file: InputFile, kind: str, folder: Path) -> Opened:
        from tropomi_aot.io.cutouts import join_cutouts

        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=folder) as unpacked:
            pieces = enumerate(file.pieces)
            paths = [readable_path(one, self._root, Path(unpacked, str(n))) for n, one in pieces]
            join_cutouts(paths, kind, whole := folder.absolute() / f"{file.parsed}.nc")
            digest = sha256(" ".join(sorted(map(checksum, paths))).encode()).hexdigest()
            simulated = any(check_product(kind, path) for path in paths)
        return Opened(path=whole, checksum=f"sha256:{digest}", simulated=simulated)

    def try_out(self, orbit: Orbit) -> None:
        """Look for the variables that the L2 inputs must hold. A damaged file is skipped."""
        from tropomi_aot.io.s5p.common import open_product
        from tropomi_aot.io.s5p.level2 import require_variables

        for kind, file in orbit.products.items():
            if kind.startswith("L2") and not file.id and file.member is None and not file.parts:
                with ExitStack() as stack:
                    try:
                        opened = stack.enter_context(open_product(file.path(self._root), kind))
                    except InputError:
                        continue
                    require_variables(opened, kind, orbit.recipe == "aer_ai")

    @property
    def _root(self) -> Path:
        assert self.settings.path is not None
        return self.settings.path

    def _choose(
        self,
        query: Query,
        listed: Iterable[Found] = (),
        outside_region: frozenset[int] | None = None,
    ) -> Finding:
        """Choose among the archive's files, and those that a service has listed.

        Unless the service tells which orbits miss the region, their names do.
        """
        scan = self._scan(query)
        offered = chain(scan.products(self.inventory), listed)
        selection = Selection.of(
            (found for found in offered if self.may_use(found[1].product_name)),
            lambda file: fault_of(file, self._root),
            cache(lambda: _identities(() if query.refresh else query.planned_before())),
            partial(holds_more, root=self.settings.path or Path()),
        )
        if outside_region is None:
            outside_region = _orbits_outside(selection, query)
        light = [kind for kind in RECIPES[query.recipe].light if kind != Product.IRRADIANCE]
        what = "radiance" if query.recipe == "l1b" else light[0]
        orbits, only_l2 = [], {}
        for number, offers in sorted(selection.orbits.items()):
            leading = next((kind for kind in light if kind in offers), next(iter(offers)))
            name, files = selection.best(offers[leading])[0], list(chain(*offers.values()))
            if number in query.excluded or number in outside_region:
                why = "is in exclude_orbits" if number in query.excluded else "misses the region"
                selection.pass_over(files, f"its orbit {why}")
            elif not query.first <= name.day <= query.last:
                selection.pass_over(files, "its orbit lies outside the period")
            elif leading not in light:
                only_l2[number] = self._best(selection, offers)
                selection.pass_over(files, f"its orbit has no {what}")
            else:
                products = self._best(selection, offers)
                if solar := selection.irradiance_for(name, self.settings.irradiance_max_age_days):
                    products[Product.IRRADIANCE] = solar
                products = dict(sorted(products.items()))
                orbit = Orbit(number=number, day=name.day, products=products, recipe=query.recipe)
                orbits.append(orbit)
        in_use = {orbit.products.get(Product.IRRADIANCE) for orbit in orbits}
        why_none = None
        passed_over = ((shown(f), why) for f, why in selection.reasons.items() if f not in in_use)
        unused = sorted({*scan.unused, *passed_over})
        if not orbits:
            where = " over the region" if outside_region else ""
            cause = f"has no {' or '.join(light)} file{where} from {query.first} to {query.last}"
            if only_l2 and query.recipe == "l1b":
                cause += "; with `bands: {source: aer_ai}` its L2 files are enough"
            elif scan.unused:
                cause += "; not used is, for one, {}: {}".format(*scan.unused[0])
            elif scan.other_days:
                cause += f"; {counted(scan.other_days, 'file')} there are of other days"
            why_none = InputError(self.settings.label, cause)
        notes = {
            f"left out for missing the region: {len(outside_region)} orbits": outside_region,
            f"left out: {selection.near_real_time_count} NRTI granules, being no whole orbits": (
                selection.near_real_time_count
            ),
            f"left out for lying outside the period: {counted(scan.other_days, 'file')}": (
                scan.other_days
            ),
        }
        return Finding(
            orbits,
            [note for note, applies in notes.items() if applies],
            unused=unused,
            locate=self.inventory.locate,
            outside_region=outside_region,
            only_companions=only_l2,
            why_none=why_none,
        )

    def _best(self, selection: Selection, offers: dict[str, list[Found]]) -> dict[str, InputFile]:
        planned_s = 0.0
        if rivals := next((some for some in offers.values() if some[1:]), None):
            manifest = self.workdir / layout.on_day(layout.MANIFEST, rivals[0][0].day)
            planned_s = manifest.stat().st_mtime if manifest.exists() else 0
        return {kind: selection.all_of_best(some, planned_s) for kind, some in offers.items()}

    def _scan(self, query: Query) -> Scan:
        recipe = RECIPES[query.recipe]
        return Scan(
            self.settings.path or Path(),
            {*recipe.light, *recipe.companions},
            query.first - timedelta(days=self.settings.irradiance_max_age_days + 1),
            query.last + timedelta(days=1),
        )


def _orbits_outside(selection: Selection, query: Query) -> frozenset[int]:
    if query.region.is_global:
        return frozenset()
    from tropomi_aot.sources.ground_track import visibility  # only a region needs numpy

    may_see = visibility(query.region.cover(0))
    names = (next(iter(offers.values()))[0][0] for offers in selection.orbits.values())
    in_period = (name for name in names if query.first <= name.day <= query.last)
    return frozenset(name.orbit for name in in_period if not may_see(name))


def _identities(orbits: Iterable[Orbit]) -> set[Identity]:
    return {file.identity for orbit in orbits for file in orbit.products.values()}


def check_product(kind: str, path: Path) -> bool:
    """Raise InputError unless a file is this product, and tell whether it is simulated."""
    from tropomi_aot.io.s5p.common import is_simulated, open_product

    with open_product(path, kind) as file:
        return is_simulated(file)
