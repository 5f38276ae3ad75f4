"""What is true of a campaign at one moment: what its jobs depend on, and which are up to date."""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, timedelta
from functools import cache, cached_property, lru_cache
from itertools import islice
from typing import Any

from tropomi_aot.campaign.model.algorithm_inputs import (
    campaigns_files,
    inputs_of,
    least_days,
    months_before,
    users_files,
)
from tropomi_aot.campaign.model.campaign import Campaign
from tropomi_aot.campaign.progress import upgrade
from tropomi_aot.campaign.progress.job import Job
from tropomi_aot.campaign.progress.receipts import Receipt, month_filed_under, read_receipts
from tropomi_aot.campaign.progress.stage import stages
from tropomi_aot.core import layout
from tropomi_aot.core.errors import InputError
from tropomi_aot.core.settings import fingerprint, portable
from tropomi_aot.level3.spans import Span
from tropomi_aot.lut.cache import OPTICS_VERSION, TABLE_VERSION
from tropomi_aot.retrieval import learned
from tropomi_aot.retrieval.registry import settings_used_by
from tropomi_aot.sources.files import InputFile
from tropomi_aot.sources.orbit import Orbit

NOT_PROVENANCE = {"slurm", "source", "keep"}
"""The settings that say where the work is done, where its input lies and what is kept."""


class Facts:
    """A campaign's plan together with its receipts. Each file is looked at once."""

    def __init__(
        self, campaign: Campaign, *, skip_failed: bool = True, has_downloaded: bool = True
    ) -> None:
        """With `skip_failed`, days and means make do without the jobs that have failed."""
        self.campaign, self.config = campaign, campaign.config
        self.has_downloaded, self._skip_failed = has_downloaded, skip_failed
        self.seals: dict[date | None, Any] = {}
        """What `intact_seal` has found."""
        self.receipts = lru_cache(maxsize=6)(self._receipts)
        self.failed = cache(self._failed)
        self.changed_settings = cache(self._changed_settings)
        self.modified = cache(self._modified)
        self.summary_of_day = cache(self._summary_of_day)
        self._makers = lru_cache(maxsize=6)(self._find_makers)
        self._made_at = cache(self._find_made_at)
        self._retrieval = cache(self._retrieval_settings)
        self._window = cache(self._summarise_window)

    # Which jobs are up to date.

    def receipt(self, job: Job) -> Receipt | None:
        """Return that of a job's last run."""
        return self.receipts(month_filed_under(job)).get(job)

    def values(self, job: Job) -> dict[str, Any]:
        """Return the present values of a job's `uses`, in the form that a receipt has them.

        Empty values and default settings are left out, so that a release may add some.
        """
        stage = stages()[job.rule]
        values = {"version": stage.version}
        for used in stage.uses:
            if isinstance(used, str):
                values[used] = self.changed_settings(used)
            else:
                values[f"plan.{used.__name__}"] = used(self, job)
        return dict(json.loads(json.dumps({name: v for name, v in values.items() if v})))

    def agrees_with(self, receipt: Receipt) -> bool:
        """Tell whether a receipt is of the present settings and outside inputs."""
        try:
            if receipt.first_key:
                return upgrade.is_still_good(self.campaign, receipt)
            return receipt.uses == self.values(receipt.job)
        except InputError:  # an input is gone; the job will say which
            return False

    def is_current(self, job: Job) -> bool:
        """Tell whether a job has succeeded with the values that its `uses` have now."""
        receipt = self.receipt(job)
        return receipt is not None and receipt.succeeded and self.agrees_with(receipt)

    def is_done(self, job: Job) -> bool:
        """Tell whether a job is up to date with all its sources, and its kept outputs exist."""
        receipt = self.receipt(job)
        return bool(receipt and self._has_outputs(receipt) and self._made_at(job))

    def is_there(self, job: Job) -> bool:
        """Tell the same, and that its outputs can be read now."""
        receipt = self.receipt(job)
        return bool(receipt and all(map(self.modified, receipt.outputs)) and self._made_at(job))

    def is_kept(self, file: str) -> bool:
        """Tell whether `keep` wants a file to outlast its month's work."""
        keep = self.config.keep
        is_level2 = file.startswith(layout.LEVEL2_FOLDER.format(algorithm=""))
        return keep.l2 if is_level2 else keep.scenes or not file.startswith("scenes/")

    def _has_outputs(self, receipt: Receipt) -> bool:
        return all(self.modified(file) or not self.is_kept(file) for file in receipt.outputs)

    def is_planned(self, job: Job) -> bool:
        """Tell whether the campaign still has a job's stage, algorithm, month, day and orbit."""
        if job.rule not in stages() or job.algorithm not in ("", *self.config.algorithms):
            return False
        if job.orbit and job.day:
            return any(orbit.number == job.orbit for orbit in self.campaign.orbits_of(job.day))
        stage = stages()[job.rule]
        if stage.sums_up:
            daily = (Job.on(day, stage.sums_up, job.algorithm) for day in self.days_in(job.span))
            return any(self.is_planned(one) and not self.has_failed(one) for one in daily)
        is_wanted = not stage.wanted or stage.wanted(self, job)
        return bool(is_wanted and (not job.span or self.days_in(job.span)))

    def _find_made_at(self, job: Job) -> int:
        """Return when the newest of a job's files and their sources was written; 0 if outdated.

        As in Snakemake, a deleted file outdates nothing. But an orbit's product whose scene is
        deleted stays, whatever else changes: only its radiances could renew it.
        """
        receipt = self.receipt(job)
        if receipt is None or not self.is_planned(job) or not self.is_current(job):
            return 0
        # A day's match-ups have their own share of the stations' file among their `uses`. And
        # whether days outdate a model is for Snakemake to see, as that takes a look at them all.
        inputs = [file for file in receipt.inputs if job.month and file != layout.STATIONS]
        deleted = [file for file in inputs if job.orbit and not self.modified(file)]
        makers = (self.maker_of(file, job.month) for file in deleted or inputs)
        sources = [1, *(self._made_at(maker) if maker else 0 for maker in makers)]
        sources += filter(None, map(self.modified, self.earlier(job)))
        written = list(filter(None, map(self.modified, receipt.outputs)))
        is_outdated = 0 in sources or any(when < max(sources) for when in written)
        return 0 if is_outdated else max(sources + written)

    def maker_of(self, file: str, month: date | None) -> Job | None:
        """Find the job that wrote a file: of a month, of no month, or of the months beside."""
        beside = [(month + timedelta(days)).replace(day=1) for days in (-1, 31)] if month else []
        makers = (self._makers(one).get(file) for one in (month, None, *beside))
        return next(filter(None, makers), None)

    def _find_makers(self, month: date | None) -> dict[str, Job]:
        return {file: job for job, one in self.receipts(month).items() for file in one.outputs}

    def _receipts(self, month: date | None) -> dict[Job, Receipt]:
        if month and month not in self.config.period.months:
            return {}
        earlier = upgrade.earlier_receipts(self.campaign, month) if month else {}
        return earlier | read_receipts(self.campaign.workdir, month)

    def _modified(self, file: str) -> int:
        """Return when a file of the campaign was written, in nanoseconds; 0 if there is none."""
        try:
            return os.stat(f"{self.campaign.workdir}/{file}").st_mtime_ns  # noqa: PTH116 - faster
        except FileNotFoundError:
            return 0

    # Learnt corrections.

    @cached_property
    def algorithms(self) -> list[str]:
        """Those that a month can do now. In `run`, a correction waits for its training."""
        trained = self.config.trained if self.has_downloaded else ()
        waiting = [name for name in trained if not self.is_there(Job("train", name))]
        return [name for name in self.config.algorithms if name not in waiting]

    def is_frozen(self, name: str) -> bool:
        """Tell whether a model is of another period. It then stays, and so do its products."""
        from tropomi_aot.io.products.provenance import lines_of

        path = self.campaign.workdir / layout.MODEL.format(algorithm=name)
        with suppress(InputError):
            is_there = self.is_there(Job("train", name))
            return is_there and lines_of(path, "period") != [self.config.period.in_words]
        return False

    # What is left after failures.

    def _failed(self, when: date, *, whole_month: bool = False) -> list[Receipt]:
        """Return the failures that others do without: of a day, or of no one day of its month."""
        receipts = self.receipts(when.replace(day=1)).values() if self._skip_failed else ()
        day = None if whole_month else when
        return [one for one in receipts if one.state == "failed" and one.job.day == day]

    def has_failed(self, job: Job) -> bool:
        """Tell whether a job is one that others do without."""
        receipt = self.receipt(job) if self._skip_failed else None
        return receipt is not None and receipt.state == "failed"

    def usable_orbits(self, day: date, algorithm: str = "") -> list[Orbit]:
        """Return those of a day's orbits that can have a scene, or a product of an algorithm."""
        for failure in self.failed(day.replace(day=1), whole_month=True) if algorithm else ():
            needed = set(campaigns_files(self.config, algorithm, day).values())
            if failure.job.algorithm == algorithm or needed.intersection(failure.outputs):
                return []
        lost = {one.job.orbit for one in self.failed(day) if one.job.algorithm in ("", algorithm)}
        own = self.config.corrections.get(algorithm)
        orbits = self.usable_orbits(day, str(own.base)) if own else self.campaign.orbits_of(day)
        return [orbit for orbit in orbits if orbit.number not in lost]

    def days_in(self, span: Span | None) -> list[date]:
        """Return the planned days of a day, month or season; with None, those of the period."""
        if span is None:
            return self.campaign.days
        months = [m for m in self.config.period.months if span.start.replace(day=1) <= m < span.end]
        return [day for month in months for day in self.campaign.days_of(month) if span.holds(day)]

    def orbit_of(self, job: Job) -> Orbit:
        """Return the planned orbit of a job that has one."""
        assert job.day is not None
        assert job.orbit is not None
        return self.campaign.orbit(job.day, job.orbit)

    def has_scene(self, orbit: Orbit) -> bool:
        """Tell whether both files of an orbit's scene exist."""
        return all(map(self.modified, self.campaign.scene_of(orbit)))

    # Facts that many stages use. Their modules define more.

    def retrieval(self, job: Job) -> dict[str, Any]:
        """Return the settings of a job's algorithm, and identify its models and the user's maps."""
        now = self._retrieval(job.algorithm)
        if receipt := self._of_product_without_scene(job):
            then = now | {"settings": upgrade.before_cloud_test(now["settings"])}
            is_older = self.release(job)[0] < self.config.of(job.algorithm).record.version
            if is_older and receipt.uses.get("plan.retrieval") == then:
                return then
        return now

    def release(self, job: Job) -> Any:
        """Return the versions of a job's algorithm and tables.

        A product whose scene is gone keeps those that made it: only radiances could renew it.
        """
        if receipt := self._of_product_without_scene(job):
            return receipt.uses.get("plan.release", [1, 1, 1])
        return [self.config.of(job.algorithm).record.version, OPTICS_VERSION, TABLE_VERSION]

    OF_RETRIEVAL = (release, retrieval, "table")
    """What every stage uses that runs an algorithm, or a part of one."""

    def orbits(self, job: Job) -> str:
        """Identify the planned orbits of a job's days, and what has failed for its algorithm."""
        days = self.days_in(job.span)
        return fingerprint([self.summary_of_day(d, job.algorithm, not job.day) for d in days])

    def scenes(self, job: Job) -> str:
        """Identify the orbits of a job's days that can have a scene."""
        return fingerprint([self.summary_of_day(day, "", False) for day in self.days_in(job.span)])

    def window(self, job: Job) -> str | None:
        """Identify the same of a job's month and the days that it borrows, if its algorithm may."""
        assert job.month is not None
        return self._window(job.month) if least_days(self.config, job.algorithm) else None

    def earlier(self, job: Job) -> list[str]:
        """Return the file of an earlier month that a job follows, if there is one."""
        months = self.months_before(pattern := stages()[job.rule].follows, job.month)
        return [layout.on_day(pattern, month, job.algorithm) for month in islice(months, 1)]

    def months_before(self, pattern: str, month: date | None) -> Iterator[date]:
        """Yield those that can hand such a file on, from the latest."""
        if pattern and month:
            yield from filter(self.campaign.days_of, months_before(self.config, pattern, month))

    def handed_on(self, month: date) -> list[str]:
        """Return all that a month's jobs follow."""
        followers = (
            Job(rule, name, month)
            for rule, stage in stages().items()
            for name in self.config.algorithms
            if any(one.path == stage.follows for one in inputs_of(self.config, name).values())
        )
        return sorted({file for job in followers for file in self.earlier(job)})

    def _of_product_without_scene(self, job: Job) -> Receipt | None:
        receipt = self.receipt(job) if job.orbit else None
        is_kept = receipt and receipt.succeeded and self._has_outputs(receipt)
        return receipt if is_kept and not self.has_scene(self.orbit_of(job)) else None

    def _changed_settings(self, key: str) -> Any:
        """Return only what differs from the defaults under a key of the campaign file."""
        names = key.split(".")
        changed: Any = self.config.model_dump(include={names[0]}, exclude_defaults=True)
        for name in names:
            changed = (changed or {}).get(name)
        # In a list, a single value counts even if it is 0 or false.
        return portable(changed if changed is None or isinstance(changed, dict) else [changed])

    def _summary_of_day(self, day: date, algorithm: str, with_daily_jobs: bool) -> str:
        planned = [orbit.number for orbit in self.campaign.orbits_of(day)]
        usable = [orbit.number for orbit in self.usable_orbits(day, algorithm)]
        failures = self.failed(day) if with_daily_jobs else ()
        failed = sorted(str(one.job) for one in failures if one.job.algorithm == algorithm)
        return fingerprint(str(day), planned, usable, failed)

    def _summarise_window(self, month: date) -> str:
        return fingerprint(
            [self.summary_of_day(d, "", False) for d in self.campaign.days_for(month)]
        )

    def _retrieval_settings(self, algorithm: str) -> dict[str, Any]:
        own, files = self.config.of(algorithm), users_files(self.config, algorithm).values()
        if correction := self.config.corrections.get(algorithm):
            model = identify(InputFile.on_disk(path, path) for path in files)
            return self._retrieval(str(correction.base)) | {"learned": [learned.VERSION, model]}
        settings = {
            "settings": settings_used_by(own.algorithm, own.retrieval, only_changed=True),
            "models": fingerprint(list(self.campaign.wanted_tables[algorithm].values())),
            "files": identify(InputFile.on_disk(path, path) for path in files),
        }
        more = {
            "stabilise": self.config.stabilise,
            "of": own.algorithm != algorithm and own.algorithm,
        }
        return settings | {key: value for key, value in more.items() if value}


def identify(files: Iterable[InputFile], *more: object) -> str:
    """Hash what changes when a file is replaced, and stays when it is moved."""
    return fingerprint([file.identity for file in files], *more)
