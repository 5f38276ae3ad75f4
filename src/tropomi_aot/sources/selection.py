"""Choosing one file for each orbit and product."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cache
from typing import Any

from tropomi_aot.io.s5p.names import Product, ProductName
from tropomi_aot.sources.files import Found, Identity, InputFile, shown

_NUMBERS_SHOWN = 6
_CLASS_RANK = {"RPRO": 2, "OFFL": 1}


def preference(name: ProductName) -> tuple[object, ...]:
    """Order by collection, then RPRO over OFFL, then version, then creation time."""
    return name.collection, _CLASS_RANK.get(name.file_class, 0), name.version, name.created


@dataclass
class Selection:
    """Chooses the best of the available files, and records why each other one is not used."""

    orbits: dict[int, dict[str, list[Found]]]
    """By their product type."""
    irradiances: list[Found]
    fault_of: Callable[[InputFile], str | None]
    """Says what is plainly wrong with a file."""
    used_before: Callable[[], Container[Identity]]
    """Returns the files that the campaign has been planned with."""
    holds_more: Callable[[InputFile, Sequence[InputFile]], bool]
    """Tells whether a file has pixels that some others lack."""
    reasons: dict[InputFile, str] = field(default_factory=dict)
    """Why files of the user's own are not taken."""
    near_real_time_count: int = 0
    """Files left out because they cover five minutes, not an orbit."""
    _solar: dict[tuple[object, ...], InputFile] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        offered: Iterable[Found],
        fault_of: Callable[[InputFile], str | None],
        used_before: Callable[[], Container[Identity]],
        holds_more: Callable[[InputFile, Sequence[InputFile]], bool],
    ) -> "Selection":
        """Group the available files by orbit and product."""
        selection = cls(
            defaultdict(lambda: defaultdict(list)), [], cache(fault_of), used_before, holds_more
        )
        for found in offered:
            name = found[0]
            if name.product == Product.IRRADIANCE:
                selection.irradiances.append(found)
                selection.pass_over([found], "no planned orbit needs this irradiance")
            elif name.file_class == "NRTI":
                selection.near_real_time_count += 1
                selection.pass_over([found], "an NRTI granule is no whole orbit")
            else:
                selection.orbits[name.orbit][name.product].append(found)
        selection.irradiances.sort(key=lambda found: found[0].day)
        return selection

    def pass_over(self, offers: Iterable[Found], reason: str) -> None:
        """Remember why some files are not taken."""
        self.reasons |= {file: reason for _, file in offers if not file.id}

    def best(
        self, offers: Sequence[Found], merit: Callable[[ProductName], Any] = preference
    ) -> Found:
        """Return the whole file of most merit. Of equals: one's own, the larger, the first."""
        if len(offers) == 1:
            return offers[0]
        ranked = sorted(
            offers, key=lambda one: (merit(one[0]), *_tie_breakers(one[1])), reverse=True
        )
        whole = (one for one in ranked if one[1].id or not self.fault_of(one[1]))
        best = next(whole, ranked[0])
        # Earlier releases saw no renamed or packed file, and took the first of equals. Their
        # choice stands, or an upgrade would have radiances read again.
        is_doubtful = best[1].known_as or any(
            merit(name) == merit(best[0]) and file != best[1] and not file.id
            for name, file in offers
        )
        if is_doubtful and best[1].identity not in self.used_before():
            rivals = (one for one in whole if best[1].known_as or merit(one[0]) == merit(best[0]))
            best = next((one for one in rivals if one[1].identity in self.used_before()), best)
        place = best[1].name if best[1].id else shown(best[1])
        for name, file in offers:
            if file == best[1] or file.id:
                continue
            if name.orbit == best[0].orbit or self.fault_of(file):
                kind = "a copy" if name == best[0] else "another edition"
                fault = self.fault_of(file)
                self.reasons[file] = fault or f"{kind} is used in its place: {place}"
        return best

    def all_of_best(self, offers: Sequence[Found], planned_s: float) -> InputFile:
        """Return the best file, with those of its edition that are cut-outs of other places.

        A file that the plan has had alone since `planned_s` is joined only by later ones, or an
        upgrade would have radiances read again.
        """
        name, best = self.best(offers)
        parts: list[InputFile] = []
        for other, file in offers if offers[1:] and not best.id else ():
            # Parts of one orbit may have been created at different times.
            if file == best or file.id or preference(other)[:3] != preference(name)[:3]:
                continue
            if not self.fault_of(file) and self.holds_more(file, [best, *parts]):
                parts.append(file)
        if not parts:
            return best
        if best.identity in self.used_before() and all(f.modified_s < planned_s for f in parts):
            why = f"holds other pixels than {shown(best)}; --refresh joins them"
            self.reasons |= dict.fromkeys(parts, why)
            return best
        for part in parts:
            self.reasons.pop(part, None)
        return best.model_copy(update={"parts": tuple(parts)})

    def irradiance_for(self, radiance: ProductName, max_age_days: int) -> InputFile | None:
        """Return the irradiance of the same day or else the latest before it.

        One of the radiance's own collection goes first, since they share a calibration.
        """
        days = radiance.day - timedelta(days=max_age_days), radiance.day
        first = bisect_left(self.irradiances, days[0], key=lambda found: found[0].day)
        last = bisect_right(self.irradiances, days[1], key=lambda found: found[0].day)

        def suitability(name: ProductName) -> tuple[object, ...]:
            closeness = -abs(name.orbit - radiance.orbit)
            return name.collection == radiance.collection, name.day, closeness, preference(name)

        if not (offers := self.irradiances[first:last]):
            return None
        # The orbit matters only between the irradiances of one day.
        has_rivals = len({name.day for name, _ in offers}) < len(offers)
        question = first, last, radiance.collection, has_rivals and radiance.orbit
        if question not in self._solar:
            self._solar[question] = self.best(offers, suitability)[1]
        return self._solar[question]


def _tie_breakers(file: InputFile) -> tuple[bool, int, bool]:
    return not file.id, 0 if file.id else file.size_bytes, not file.known_as


def latest(
    dated: Sequence[tuple[date, InputFile]], day: date, max_age_days: int
) -> InputFile | None:
    """Return, of files sorted by date, the last one up to a day, unless it is too old."""
    index = bisect_right(dated, day, key=lambda entry: entry[0]) - 1
    return dated[index][1] if index >= 0 and (day - dated[index][0]).days <= max_age_days else None


def list_orbits(numbers: Sequence[int]) -> str:
    """Name some orbits, or the first few of many."""
    shown = ", ".join(map(str, numbers[:_NUMBERS_SHOWN]))
    more = f" and {len(numbers) - _NUMBERS_SHOWN} more" if len(numbers) > _NUMBERS_SHOWN else ""
    return f"orbit{'s' if len(numbers) > 1 else ''} {shown}{more}"
