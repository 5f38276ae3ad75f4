"""Asking Snakemake about a plan without making it the campaign's own. Nothing changes."""

import re
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from tropomi_aot.campaign.launch.executor import Executor
from tropomi_aot.campaign.launch.parts import options_for
from tropomi_aot.campaign.launch.snakemake_call import (
    mark_start,
    snakemake_command,
    snakemake_environment,
)
from tropomi_aot.campaign.model.campaign import Campaign
from tropomi_aot.campaign.plan.planning import Plan, store_plan
from tropomi_aot.campaign.progress.facts import Facts
from tropomi_aot.campaign.progress.survey import is_finished, survey_month
from tropomi_aot.core import layout
from tropomi_aot.core.errors import WorkflowError

# With one of these, Snakemake answers a question and runs no job.
_QUESTION = re.compile(
    r"-n|-S|-D|-l|-h|--(dry-?run|dag|d3dag|rulegraph|filegraph|summary|detailed-summary|report"
    r"|list[\w-]*|lint|help|version)(=.*)?"
)
_MOST_MONTHS = 3
_BOOKKEEPING = ("all", "finish_month", "total")


class WorkLeft(NamedTuple):
    """What a run would do."""

    jobs: dict[str, int]
    """How many of each rule, as far as Snakemake was asked."""
    more_months: int
    """Unfinished months that it was not asked about, as each takes seconds."""
    more_orbits: int
    """The pending orbits of those."""
    is_all: bool
    """Whether `jobs` includes what sums up the months."""


def is_question(arguments: Sequence[str]) -> bool:
    """Tell whether arguments for Snakemake ask it for anything but work."""
    return any(map(_QUESTION.fullmatch, arguments))


def ask(campaign: Campaign, plan: Plan, arguments: Sequence[str]) -> int:
    """Let Snakemake answer for the whole graph on the terminal, and return its exit code."""
    with _draft(campaign, plan) as (draft, options):
        return subprocess.call(
            [*snakemake_command(draft), *options, *arguments], env=snakemake_environment()
        )


def work_left(campaign: Campaign, plan: Plan, arguments: Sequence[str] = ()) -> WorkLeft:
    """Count the jobs of a dry run."""
    facts, months = Facts(campaign), campaign.config.period.months
    left = {}
    for month in months if len(months) > _MOST_MONTHS else ():
        orbits = survey_month(facts, month).orbits
        undone = orbits["pending"] + orbits["failed"]
        if orbits and (arguments or undone or not is_finished(facts, month)):
            left[layout.on_day(layout.MONTH_LIST, month)] = undone
    only_results = len(months) > _MOST_MONTHS and not left
    part = {"part": "results"} if only_results else {}

    with _draft(campaign, plan) as (draft, options):
        command = snakemake_command(draft, *list(left)[:_MOST_MONTHS], **part)
        command += [*options, "--quiet", "rules", "--dry-run"]
        command += options_for(arguments, "results") if only_results else arguments
        answer = subprocess.run(
            command, env=snakemake_environment(), capture_output=True, text=True, check=False
        )
    if answer.returncode:
        raise WorkflowError(f"Snakemake cannot build the graph:\n{answer.stdout}{answer.stderr}")
    counts = dict(re.findall(r"(?m)^(\w+) +(\d+)$", answer.stdout + answer.stderr))
    jobs = {rule: int(count) for rule, count in counts.items() if rule not in _BOOKKEEPING}
    rest = list(left.values())[_MOST_MONTHS:]
    return WorkLeft(jobs, len(rest), sum(rest), is_all=not left)


@contextmanager
def _draft(campaign: Campaign, plan: Plan) -> Iterator[tuple[Path, list[str]]]:
    """Store a plan in a temporary folder. Yields that, and options for Snakemake."""
    with TemporaryDirectory(prefix="tropomi-aot-") as draft:
        store_plan(plan, Path(draft))
        mark_start(Path(draft))
        folder = campaign.workdir if campaign.workdir.exists() else draft
        options = Executor.named("local", 1).options(campaign)
        yield Path(draft), ["--directory", str(folder), *options]
