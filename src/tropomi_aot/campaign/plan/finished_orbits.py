"""Keeping finished work in the plan, whatever becomes of the files that it was made from."""

from collections.abc import Callable
from contextlib import suppress
from datetime import date
from functools import cached_property
from pathlib import Path

from tropomi_aot.campaign.model.campaign import Campaign
from tropomi_aot.campaign.model.input_paths import MapChooser
from tropomi_aot.campaign.model.manifest import Manifest, manifest_path, read_manifest
from tropomi_aot.campaign.model.stored_config import read_stored_config
from tropomi_aot.campaign.progress.facts import Facts
from tropomi_aot.campaign.progress.job import Job
from tropomi_aot.config.model import Config
from tropomi_aot.core.errors import InputError
from tropomi_aot.scene.region_settings import RegionSettings
from tropomi_aot.sources.files import Identity, InputFile
from tropomi_aot.sources.orbit import REFLECTANCE, Orbit
from tropomi_aot.sources.selection import preference
from tropomi_aot.sources.source import Finding

_Files = dict[str, InputFile]


class Carrier:
    """Carries the orbits that have been worked on over from the stored plan into a new one."""

    def __init__(self, config: Config, workdir: Path, finding: Finding, maps: MapChooser) -> None:
        self._config, self._workdir, self._finding, self._maps = config, workdir, finding, maps
        self.orbits = {
            orbit.number: orbit.model_copy(update={"maps": maps.of(orbit.day)})
            for orbit in finding.orbits
            if config.includes(orbit.day, orbit.number)
        }
        """The new plan, by number."""
        self.set_aside: list[Orbit] = []
        """Finished orbits that the settings leave out for now."""
        self.held_back: list[int] = []
        """Those that cannot take up their newer inputs."""
        self.touched: set[date] = set()
        """The months whose manifests are no longer just what the source has."""
        self.unreadable: list[InputError] = []

    def carry_over(self, month: date) -> None:
        """Take up what the stored manifest of a month has."""
        try:
            stored = read_manifest(manifest_path(self._workdir, month))
        except InputError as error:
            self.unreadable.append(error)
            stored = Manifest(orbits=())
        earlier = (*stored.orbits, *stored.set_aside)
        facts = Facts(Campaign(self._workdir, self._config, earlier))
        # A later attempt that failed for lack of its inputs must not drop the orbit.
        carried = {orbit.number for orbit in stored.orbits if orbit.has_lost_files}
        for old in earlier:
            new = self.orbits.get(old.number)
            if new == old or not (old.number in carried or _is_worked_on(facts, old)):
                continue
            self.touched |= {month, (new or old).day.replace(day=1)}
            is_wanted = self._config.includes(old.day, old.number)
            if old.number in self._finding.outside_region:
                is_wanted &= old in stored.orbits and self._was_planned_for_this_region(old)
            if is_wanted and old.recipe == self._config.recipe:
                self.orbits[old.number] = self._merged(facts, old, new)
            elif new is None:
                self.set_aside.append(old)

    def _was_planned_for_this_region(self, orbit: Orbit) -> bool:
        """Recognise the work of a release that did not yet choose orbits by their names."""
        is_there = all(map(self._finding.locate, orbit.products.values()))
        return is_there and self._region_before == self._config.region

    @cached_property
    def _region_before(self) -> RegionSettings | None:
        with suppress(InputError):
            return read_stored_config(self._workdir).region
        return None

    def _merged(self, facts: Facts, old: Orbit, new: Orbit | None) -> Orbit:
        """Renew what has really been replaced, if all else that this needs is still there."""
        products = {kind: self._finding.locate(f) or _gone(f) for kind, f in old.products.items()}
        maps = {name: self._maps.locate(name, f) or _gone(f) for name, f in old.maps.items()}
        kept = old.model_copy(update={"products": products, "maps": maps})
        if new is None:
            if not (companions := self._finding.only_companions.get(old.number)):
                return kept
            files = dict(sorted((kept.files("light") | companions).items()))
            new = old.model_copy(update={"products": files, "maps": self._maps.of(old.day)})
        renewed = new.model_copy(
            update={
                "products": _renewed(products, new.products, _is_successor),
                "maps": _renewed(maps, new.maps, self._maps.supersedes),
            }
        )
        has_bands = facts.modified(facts.campaign.scene_of(old)[0])
        needs_light = not has_bands or _light(renewed) != _light(kept)
        if renewed.can_be_redone("companions") and (
            renewed.can_be_redone("light") or not needs_light
        ):
            return renewed
        if renewed != kept:
            self.held_back.append(old.number)
        return kept


def _is_worked_on(facts: Facts, orbit: Orbit) -> bool:
    steps = [("collocate", ""), *(("retrieve", name) for name in facts.config.algorithms)]
    receipts = (facts.receipt(Job.on(orbit.day, *step, orbit.number)) for step in steps)
    return any(receipt and receipt.succeeded for receipt in receipts)


def _gone(file: InputFile) -> InputFile:
    return file if file.gone else file.model_copy(update={"gone": True})


def _light(orbit: Orbit) -> list[Identity]:
    return [file.identity for file in orbit.files("light").values()]


def _renewed(
    old: _Files, new: _Files, supersedes: Callable[[str, InputFile | None, InputFile], bool]
) -> _Files:
    """Return the new choice, except where it is only second best to a file that is gone."""
    lost = {k: file for k, file in old.items() if file.gone and not supersedes(k, new.get(k), file)}
    return dict(sorted((new | lost).items())) if lost else new


def _is_successor(kind: str, new: InputFile | None, old: InputFile) -> bool:
    """Tell a newer version from an older one, another day's, an emptied file, a part or a copy."""
    if new is None or not (new.id or new.size_bytes):
        return False
    if kind == REFLECTANCE:
        return True
    now, was = new.parsed, old.parsed
    if now == was:
        return bool(new.id) == bool(old.id) and len(new.parts) >= len(old.parts)
    is_same_measurement = now.orbit == was.orbit or now.collection > was.collection
    return is_same_measurement and preference(now) > preference(was)
