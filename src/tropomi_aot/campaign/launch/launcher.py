"""Running a campaign: what all months share, then month by month, then what sums it all up.

Snakemake decides what is to be done. The launcher adds only what it cannot do. One graph of five
years takes minutes and gigabytes to build, so it gets a month at a time, and the next one while
the last orbits of one still run. And a rule has no optional inputs, so after a failure it is
called again, to make do without. A model that learns from all months needs a second pass.
"""

import shutil
import sys
import time
from collections import deque
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import date

from tropomi_aot.campaign.launch import slurm
from tropomi_aot.campaign.launch.executor import Executor
from tropomi_aot.campaign.launch.failures import failed_jobs, forget_failures
from tropomi_aot.campaign.launch.parts import options_for
from tropomi_aot.campaign.launch.raw_space import clear_unneeded, raw_slots
from tropomi_aot.campaign.launch.redoing import allow_fetching, approve_redoing
from tropomi_aot.campaign.launch.settling import settle
from tropomi_aot.campaign.launch.snakemake_call import (
    SnakemakeCall,
    mark_start,
    require_clock_to_agree,
    snakemake_command,
)
from tropomi_aot.campaign.launch.tidying import bring_back, set_aside
from tropomi_aot.campaign.lock import sole_controller
from tropomi_aot.campaign.model.campaign import Campaign
from tropomi_aot.campaign.model.stored_config import store_config
from tropomi_aot.campaign.progress.facts import Facts
from tropomi_aot.campaign.progress.job import Job
from tropomi_aot.campaign.progress.seal import intact_seal
from tropomi_aot.campaign.progress.stage import Part
from tropomi_aot.campaign.progress.survey import (
    Survey,
    is_finished,
    survey_campaign,
    survey_inputs,
    survey_month,
)
from tropomi_aot.core import layout
from tropomi_aot.core.constants import REFRESH_VARIABLE
from tropomi_aot.core.errors import DamageError, FatalError, InputError, WorkflowError
from tropomi_aot.io.atomic import remove_partial_files
from tropomi_aot.io.lock import locked
from tropomi_aot.lut.cache import cache_folder
from tropomi_aot.sources.source import Source

_POLL_S = 1.0
_SHARE_FOR_LOOKING = 0.1  # of the time, at most


class Display:
    """What shows the progress of a run. This base class shows nothing."""

    def announce(self, activity: str) -> None:
        """Say what the run has turned to."""

    def show(self, survey: Survey) -> None:
        """Show the state of the orbits."""


@dataclass
class _Part:
    """A part of the graph, and the call that is working on it."""

    kind: Part
    target: str
    activity: str
    month: date | None = None
    may_be_finished: bool = False
    force: bool = True
    """Whether what the user has forced is still to be done."""
    variables: dict[str, str] = field(default_factory=dict)
    call: SnakemakeCall | None = None
    failed_before: set[Job] = field(default_factory=set)


class Launcher:
    """Brings a planned campaign to its end, from wherever it stands."""

    def __init__(
        self,
        campaign: Campaign,
        executor: Executor,
        lock: int,
        display: Display,
        arguments: Sequence[str] = (),
    ) -> None:
        """`arguments` are the user's own, for Snakemake."""
        self.campaign, self.executor, self.lock = campaign, executor, lock
        self.display, self.arguments = display, arguments
        self.options = executor.options(campaign)
        require_clock_to_agree(campaign.workdir)
        mark_start(campaign.workdir)
        self.months: dict[date, Survey] = {}
        self.leftovers: dict[str, int] = {}
        """The sizes of the files that the plan no longer holds, after a run."""
        self._next_look_s: dict[date, float] = {}
        self._has_logged_in = False
        self._facts: Facts | None = None
        self._mended: set[str] = set()
        self._environment: dict[str, str] = {}
        self.stragglers = 0
        """How many orbits of earlier months may still be running when a month starts."""

    @property
    def facts(self) -> Facts:
        """What is true now. It is found anew only after something has changed."""
        self._facts = self._facts or Facts(self.campaign)
        return self._facts

    def run(self, *, refresh: bool = False, fetch_again: bool = False) -> Survey:
        """Do all that can be done, and return the state that this leaves."""
        self._clear_up()
        with self.executor.environment(self.campaign) as self._environment:
            while True:
                try:
                    self._get_inputs(refresh=refresh)
                    self._do_months(fetch_again=fetch_again)
                    if self._train():
                        mark_start(self.campaign.workdir)
                        self._do_months(fetch_again=fetch_again, force=False)
                    return self._sum_up()
                except DamageError as damage:
                    self.display.announce(f"{damage}. Making it again")
                    forget_failures(self.campaign)
                    refresh = False

    @classmethod
    def build_tables(cls, campaign: Campaign, executor: Executor, display: Display) -> None:
        """Do nothing but build the tables that the cache lacks, for a campaign without a plan."""
        with sole_controller(campaign.workdir) as lock:
            store_config(campaign.config, campaign.workdir)
            launcher = cls(campaign, executor, lock, display)
            with executor.environment(campaign) as launcher._environment:
                launcher._build_tables()

    def _get_inputs(self, *, refresh: bool) -> None:
        campaign, config = self.campaign, self.campaign.config
        if kinds := ", ".join(campaign.common_downloads):
            self._survey()
            activity = f"Downloading what is lacking of: {kinds}"
            variables = {REFRESH_VARIABLE: "yes" * refresh}
            self._prepare(_Part("downloads", "downloads", activity, variables=variables))
            self.campaign = campaign = Campaign(campaign.workdir, config)
        facts, reading = self.facts, Job("read_aeronet")
        may_be_new = self.arguments or "aeronet" in campaign.common_downloads
        if facts.is_planned(reading) and (may_be_new or not facts.is_there(reading)):
            self._prepare(_Part("aeronet", layout.STATIONS, "Checking the AERONET files"))

    def _train(self) -> bool:
        """Bring the models up to date, and tell whether there is a new one to apply."""
        facts = self.facts
        models = {name: layout.MODEL.format(algorithm=name) for name in facts.config.trained}
        frozen = list(filter(facts.is_frozen, models))
        for name in frozen:
            advice = f"To train it on this one and redo its products, delete {models[name]}"
            self.display.announce(f"{name} keeps the model of an earlier period. {advice}")
        is_due = self.arguments or (len(frozen) < len(models) and not intact_seal(facts, None))
        if not (models and is_due and facts.is_planned(Job("read_aeronet"))):
            return False
        before = list(map(facts.modified, models.values()))
        self._prepare(_Part("training", "models", "Learning from AERONET"))
        return list(map(self.facts.modified, models.values())) != before

    def _do_months(self, *, fetch_again: bool, force: bool = True) -> None:
        campaign, facts = self.campaign, self._survey()
        unfinished = [
            month
            for month, survey in self.months.items()
            if survey.orbits
            and (self.arguments or survey.orbits["pending"] or not is_finished(facts, month))
        ]
        if cost := approve_redoing(facts, unfinished, may_fetch=fetch_again):
            self.display.announce(cost)
        for month in unfinished if fetch_again else ():
            allow_fetching(facts, month)
        if unfinished:
            if self.arguments or cost or any(s.orbits["pending"] for s in self.months.values()):
                self._build_tables()
            self._share_out(overlapping=len(unfinished) > 1)
        # What one month hands on may outdate the next, which shows only once it is done.
        later = (m for m, one in self.months.items() if one.orbits and m > min(unfinished or [m]))
        doubtful = {month for month in later if facts.handed_on(month)}.difference(unfinished)
        lists = {m: layout.on_day(layout.MONTH_LIST, m) for m in sorted({*unfinished, *doubtful})}
        self._drive(
            _Part("month", lists[m], f"Processing {m:%Y-%m}", m, m in doubtful, force)
            for m in lists
        )
        for folder in (layout.RAW_FOLDER, layout.CHECKSUMS):
            shutil.rmtree(campaign.workdir / folder, ignore_errors=True)

    def _sum_up(self) -> Survey:
        campaign, facts = self.campaign, self.facts
        if self.arguments or not intact_seal(facts, None):
            for month in (one for one in self.months if not intact_seal(facts, one)):
                settle(campaign, month)  # as when it has lent scenes, or need not hold them now
            self._drive([_Part("results", "all", "Summing up")])
            self._remove_partial_files()  # of jobs that were killed, as for lack of memory
            settle(campaign, None)
            facts = Facts(campaign)
        if not survey_inputs(facts).failures:  # an outage outdates nothing
            self.leftovers = set_aside(facts)
        months = (survey_month(facts, month) for month in self.months)
        return survey_campaign(campaign, months, facts)

    def _build_tables(self) -> None:
        """Build the tables that the cache lacks. Campaigns that need the same ones take turns."""
        missing = [path for path in self.campaign.table_paths if not path.exists()]
        with ExitStack() as locks:
            for folder in sorted({path.parents[1] for path in missing}):
                locks.enter_context(locked(folder / "lock", wait=True))
                remove_partial_files(folder)
            if not all(path.exists() for path in missing):
                activity = f"Building look-up tables, once, in {cache_folder()}"
                self._prepare(_Part("tables", "tables", activity))
        shutil.rmtree(self.campaign.workdir / layout.TABLES, ignore_errors=True)

    def _clear_up(self) -> None:
        """Remove what a run that died has left, and clear the way for another attempt."""
        workdir = self.campaign.workdir
        if count := slurm.cancel_leftover_jobs(workdir, self.campaign.config.slurm):
            self.display.announce(f"Cancelled {count} SLURM jobs of an earlier run")
        if self.executor.is_slurm:
            slurm.check_submission(self.executor.slurm_settings(self.campaign))
        for folder in (layout.TABLES, layout.DOWNLOADED.format(kind=""), ".snakemake/log"):
            shutil.rmtree(workdir / folder, ignore_errors=True)
        forget_failures(self.campaign)
        if not intact_seal(self.facts, None):
            self._remove_partial_files()
            if bring_back(self.facts):
                self._facts = None

    def _remove_partial_files(self) -> None:
        for folder in layout.OWN_FOLDERS:
            remove_partial_files(self.campaign.workdir / folder)

    def _survey(self) -> Facts:
        facts, config = self.facts, self.campaign.config
        self.months = {month: survey_month(facts, month) for month in config.period.months}
        if not self._has_logged_in and any(survey.to_fetch for survey in self.months.values()):
            # Now, so that a wrong password costs no time.
            Source.of(config.source, self.campaign.workdir).log_in()
            self._has_logged_in = True
        return facts

    def _share_out(self, *, overlapping: bool) -> None:
        """Keep a quarter of the room for stragglers; for raw files, that room is a hard limit."""
        slots, self.options = raw_slots(self.campaign), self.executor.options(self.campaign)
        downloads = any(survey.to_fetch for survey in self.months.values())
        width = min(self.executor.width(self.campaign), slots or sys.maxsize)
        self.stragglers = max(1, width // 4) if overlapping and width > 1 else 0
        if slots:
            self.options += ["--resources", f"raw_slots={slots - self.stragglers}"]
        orbits_left = sum(survey.orbits["pending"] for survey in self.months.values())
        at_once = width if self.arguments else orbits_left * len(self.campaign.config.algorithms)
        self.options += self.executor.thread_options(min(at_once, width), downloads=downloads)

    def _prepare(self, part: _Part) -> None:
        """Run jobs without which the campaign cannot go on."""
        self._drive([part])
        for job, failure in failed_jobs(self.campaign, None).items():
            if job.wildcards.get("kind") == "aeronet":
                continue  # the orbits need none, and the next run matches them
            if failure.source:
                raise InputError(failure.source, failure.messages[0])
            raise WorkflowError(f"{failure.messages[0]}; see {self.campaign.workdir / failure.log}")

    def _drive(self, parts: Iterable[_Part]) -> None:
        """Work through parts in order, overlapping each with the tail of those before."""
        waiting, running = deque(parts), list[_Part]()
        keep = self.campaign.config.keep
        most_calls = 3 if keep.scenes and keep.l2 else 2  # each holds a month's files
        try:
            while waiting or running:
                left = sum(self.months[p.month].orbits["pending"] for p in running if p.month)
                has_room = self.stragglers and left <= self.stragglers and len(running) < most_calls
                if waiting and (not running or (has_room and self._is_apart(waiting[0], running))):
                    part = waiting.popleft()
                    doubtful = part.month if part.may_be_finished else None
                    if doubtful and is_finished(Facts(self.campaign), doubtful):
                        continue
                    running.append(part)
                    self.display.announce(part.activity)
                    self._start(part)
                for part in list(running):
                    goes_on = self._advance(part, _POLL_S / len(running))
                    self._look_at(part.month, if_due=goes_on)
                    if not goes_on:
                        running.remove(part)
                        if part.month:
                            settle(self.campaign, part.month)
                        clear_unneeded(self.campaign, [p.month for p in running if p.month])
        finally:
            for call in filter(None, (part.call for part in running)):
                call.cancel()

    def _is_apart(self, part: _Part, others: Iterable[_Part]) -> bool:
        """Tell whether a month needs nothing that the others may be making."""
        if part.month and self.facts.handed_on(part.month):
            return False
        own, *theirs = (self.campaign.days_for(p.month) if p.month else [] for p in (part, *others))
        return all(map(set(own).isdisjoint, theirs))

    def _start(self, part: _Part) -> None:
        workdir, self._facts = self.campaign.workdir, None
        command = snakemake_command(workdir, part.target, part=part.kind, skip_failed=True)
        command += self.options + ["--drop-metadata"] * bool(part.month)  # a file for each output
        command += options_for(self.arguments, part.kind, part.month, force=part.force)
        part.force = False
        name = f"{part.month:%Y-%m}" if part.month else part.kind
        part.failed_before = set(failed_jobs(self.campaign, part.month))
        variables = self._environment | part.variables
        part.call = SnakemakeCall(workdir, name, command, variables, self.lock)

    def _advance(self, part: _Part, patience_s: float) -> bool:
        """Wait a while for a part, call again for a month with failures, and tell if it goes on."""
        assert part.call is not None
        has_ended = part.call.wait(patience_s)
        self.executor.check(self.campaign)
        if not has_ended or part.call.exit_code == 0:
            return not has_ended
        failed = failed_jobs(self.campaign, part.month)
        for receipt in failed.values():
            if receipt.damaged and receipt.source not in self._mended:  # only once each
                self._mended |= {one.source for one in failed.values() if one.damaged}
                raise DamageError(receipt.source, receipt.messages[0])
        if part.call.exit_code < 0 or failed.keys() <= part.failed_before:
            raise part.call.error()  # as when a user's own rule fails
        if part.month is None:
            return False
        self._look_at(part.month)
        self._start(part)
        return True

    def _look_at(self, month: date | None, *, if_due: bool = False) -> None:
        start_s = time.monotonic()
        if month and not (if_due and start_s < self._next_look_s.get(month, 0)):
            survey = self.months[month] = survey_month(Facts(self.campaign), month)
            self._next_look_s[month] = start_s + (time.monotonic() - start_s) / _SHARE_FOR_LOOKING
            if fatal := next((failure for failure in survey.failures if failure.fatal), None):
                raise FatalError(fatal.source, fatal.message)
        counts = (Survey(one.orbits, steps=one.steps) for one in self.months.values())
        self.display.show(Survey.total(counts))
