"""Every use of Snakemake's private parts. pyproject.toml binds it to the version that is tested.

The Snakefile calls these functions with its `workflow`.
"""

import json
import re
import shlex
import shutil
from collections.abc import Callable, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from tropomi_aot.campaign.progress.facts import Facts
from tropomi_aot.campaign.progress.job import Job
from tropomi_aot.campaign.progress.receipts import Receipt
from tropomi_aot.campaign.progress.stage import Stage, part_of, stages
from tropomi_aot.core import layout
from tropomi_aot.core.constants import PROJECT_ROOT
from tropomi_aot.io.atomic import refuse_full_disk

_CLOCK = "now"
# So many workers does Snakemake keep beside those of the cores.
_MOST_WITHOUT_CORE = 5


def read_profile(path: Path) -> dict[str, Any]:
    """Return a profile's options by Snakemake's own parser, which fills in any templates."""
    from snakemake.profiles import ProfileConfigFileParser

    with path.open() as file:
        return dict(ProfileConfigFileParser().parse(file))


def is_controller(workflow: Any) -> bool:
    """Tell the Snakemake that was called from those that run its jobs on a cluster."""
    return bool(workflow.is_main_process)


def given_config(workflow: Any) -> tuple[list[Path], dict[str, Any]]:
    """Return what Snakemake was given as --configfile, and as --config."""
    return workflow.configfiles, workflow.config_settings.config


def limit_by_default(workflow: Any, resource: str, amount: int) -> None:
    """Set how much of a resource all jobs share, unless --resources does."""
    if resource not in workflow.global_resources:
        workflow.register_resource(resource, amount)


def confine(workflow: Any, part: str) -> None:
    """Allow only the rules of one part of the graph. What the others make is taken as given."""
    parts, prepare = {part, "tables"} if part == "month" else {part}, workflow._prepare_dag

    def prepare_confined(*arguments: Any, **options: Any) -> None:
        rules = (rule for rule in workflow.rules if part_of(rule.name) in parts or not rule.output)
        workflow.dag_settings.allowed_rules = {rule.name for rule in rules}
        prepare(*arguments, **options)

    workflow._prepare_dag = prepare_confined


def ignore_outside_dates() -> None:
    """Keep Snakemake from refusing an output for being older than an input that is `ancient`."""
    from snakemake.dag import DAG

    check = DAG.check_output_mtime

    async def check_own(dag: Any, job: Any, outputs: Any) -> None:
        own = [file for file in job.input if not file.is_ancient]
        await check(dag, SimpleNamespace(input=own, rule=job.rule), outputs)

    DAG.check_output_mtime = check_own


def hold_back_downloads(workflow: Any) -> None:
    """Keep the downloads that take no core from outrunning the jobs that use their files up.

    Files that wait for a core then count against `raw_slots`. Call it once the scheduler exists.
    """
    scheduler, select = workflow.scheduler, workflow.scheduler.job_selector

    def is_download(job: Any) -> bool:
        return not job.is_group() and job.rule.name == "fetch" and not job.threads

    def select_within_slots(ready: set[Any]) -> Any:
        _remove_refused(scheduler)  # before their slots are given away
        if downloads := set(filter(is_download, ready)):
            ready = ready - downloads
            waiting = sum(job.resources.get("raw_slots", 0) for job in ready)
            workers = _MOST_WITHOUT_CORE - sum(map(is_download, scheduler.running))
            room = min(scheduler.resources.get("raw_slots", workers) - waiting, workers)
            in_turn = sorted(downloads, key=lambda job: (-job.priority, job.output[0]))
            ready.update(in_turn[: max(room, 0)])
        return select(ready) if ready else ready

    scheduler.job_selector = select_within_slots


def _remove_refused(scheduler: Any) -> None:
    """Remove the raw files of the jobs that have failed, which Snakemake would keep."""
    for file in (str(file) for job in scheduler.failed for file in job.input):
        if file.startswith(layout.RAW_FOLDER):
            shutil.rmtree(file, ignore_errors=True)


def complete_rules(workflow: Any, facts: Facts, now: str) -> None:
    """From here on, give each stage's rule its log, resources, environment and step.

    `now` is a file that is newer than any result. It becomes one more input, whose date Snakemake
    is told to ignore while the job's receipt is right. So a changed setting reruns a job.
    """
    declare = workflow.rule

    def rule(name: str | None = None, **where: Any) -> Callable[[Any], Any]:
        def decorate(info: Any) -> Any:
            if name in stages():
                _complete(workflow, info, stages()[name], facts, now)
            return declare(name, **where)(info)

        return decorate

    workflow.rule = rule


def _complete(workflow: Any, info: Any, stage: Stage, facts: Facts, now: str) -> None:
    from snakemake.io import ancient

    def clock(wildcards: Any) -> Any:
        job = _job_of(stage.name, wildcards)
        must_run = stage.must_run(facts, job) if stage.must_run else not facts.is_current(job)
        return now if must_run else ancient(now)

    def call(wildcards: Any, input: Any, output: Any) -> str:
        job = _job_of(stage.name, wildcards)
        words = ["step", stage.name, *(f"{name}={v}" for name, v in job.wildcards.items())]
        for option, files in (("--in", input), ("--out", output)):
            for name, some in (dict(files.items()) or {"output": files}).items():
                if some and name != _CLOCK:
                    words += [option, name, *map(str, [some] if isinstance(some, str) else some)]
        return shlex.join([*words, "--uses", json.dumps(facts.values(job))])

    def growing(amount: int) -> Callable[..., int]:
        return lambda wildcards, attempt: amount * attempt

    slurm, letters = facts.config.slurm, stage.name.replace("_", "")
    memory_mb = stage.memory_mb(facts.config) if callable(stage.memory_mb) else stage.memory_mb
    workflow.resources(
        **(info.resources[1] if info.resources else {}),
        mem_mb=growing(slurm.memory_mb.get(letters, memory_mb)),
        runtime=growing(slurm.runtime_min.get(letters, stage.runtime_min)),
    )(info)
    workflow.params(step=call)(info)
    workflow.log(_log_of(stage.name, [*info.output.paths, *info.output.kwpaths.values()][0]))(info)
    # Jobs always run in Snakemake's own Python. This only records what they need.
    workflow.conda(PROJECT_ROOT / "envs/environment.yaml")(info)
    if stage.uses or stage.version:
        given = info.input or workflow.input()(info).input
        workflow.input(*given.paths, **given.kwpaths, **{_CLOCK: clock})(info)


def _job_of(rule: str, wildcards: Mapping[str, str]) -> Job:
    return Job.of(rule, {"algorithm": stages()[rule].algorithm, **dict(wildcards.items())})


def _log_of(rule: str, output: object) -> str:
    """Return the pattern of a rule's logs, which must have all the wildcards of its output."""
    wildcards = dict.fromkeys(re.findall(r"{\w+}", str(output)))
    folder = layout.DAY_LOGS if "{day}" in wildcards else layout.LOGS
    before = "{orbit}-" * ("{orbit}" in wildcards) + "{variant}" * ("{variant}" in wildcards)
    start = f"{folder}/{before}{rule}"
    return "-".join([start, *(one for one in wildcards if one not in start)]) + ".log"


def record_failures(workflow: Any, facts: Facts) -> None:
    """Write receipts for the failed jobs that could not, since they were killed or never started.

    If one job of a group fails, so do all. Only one is blamed, and the others get their turn.
    """
    _remove_refused(workflow.scheduler)
    for failed in workflow.scheduler.failed:
        members = sorted(failed if failed.is_group() else [failed], key=lambda one: one.priority)
        jobs = {_job_of(m.rule.name, m.wildcards): m for m in members if m.rule.name in stages()}
        states = {job: receipt.state for job in jobs if (receipt := facts.receipt(job))}
        if jobs and "failed" not in states.values():
            refuse_full_disk(Path.cwd())  # which looks like a kill, as no receipt can tell of it
            job = min(jobs, key=lambda job: (states.get(job) != "running", job in states))
            cause = (
                f"{job.rule} was killed, perhaps for lack of memory or time"
                if states.get(job) == "running"
                else f"{job.rule} was cancelled, could not be started, or left no message"
            )
            outputs, log = list(map(str, jobs[job].output)), str(jobs[job].log[0])
            Receipt(job, "failed", outputs=outputs, log=log, messages=[cause]).write(Path.cwd())
