"""One call of Snakemake."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile, gettempdir

from platformdirs import user_cache_path

from tropomi_aot.campaign.processes import stop_jobs_of
from tropomi_aot.core import layout
from tropomi_aot.core.constants import PROJECT_ROOT
from tropomi_aot.core.errors import InputError, WorkflowError
from tropomi_aot.io.atomic import can_be_written, refuse_full_disk
from tropomi_aot.lut.cache import cache_folder

_ERROR_LINES_SHOWN, _PATIENCE_S = 12, 60
_PR_SET_PDEATHSIG = 1
# As `-m snakemake`, but collecting garbage less often, which takes a fifth of its start.
_START = "import gc, sys; gc.set_threshold(100_000); del sys.argv[0]; import snakemake.__main__"


def mark_start(plan_folder: Path) -> None:
    """Renew the file that the rules take to be newer than any result."""
    (path := plan_folder / layout.STARTED).parent.mkdir(exist_ok=True)
    path.write_text(str(time.time_ns()))  # Snakemake ignores a new date on the same content


def require_clock_to_agree(workdir: Path) -> None:
    """Refuse to work on results that are dated ahead, which no change could then outdate."""
    dates_s = [0.0]
    with suppress(FileNotFoundError):
        dates_s += (path.stat().st_mtime for path in (workdir / layout.RECEIPTS).iterdir())
    # By the file system's own clock, which may be a server's.
    with TemporaryFile(dir=workdir) as probe:
        ahead_s = max(dates_s) - os.fstat(probe.fileno()).st_mtime
    if ahead_s > _PATIENCE_S:
        cause = (
            f"its results are dated {ahead_s / 60:,.0f} minutes in the future, so clocks disagree"
        )
        raise InputError(
            workdir, f"{cause}; set this machine's clock, or run again after that time"
        )
    time.sleep(max(ahead_s, 0))


def snakemake_command(plan_folder: Path, *targets: str, **config: object) -> list[str]:
    """Return the call for a stored plan. workflow/rules/common/ explains `config`."""
    command = [sys.executable, "-P", "-c", _START, "snakemake", *targets]
    command += ["--snakefile", str(PROJECT_ROOT / "Snakefile"), "--nolock", "--nocolor"]
    command += ["--rerun-triggers", "mtime", "--max-checksum-file-size", "0"]
    # In hexadecimal, since Snakemake reads a value as YAML and hands it to other nodes' shells.
    config["plan"] = "x" + os.fsencode(plan_folder).hex()
    return [*command, "--config", *(f"{key}={value}" for key, value in config.items())]


def snakemake_environment() -> dict[str, str]:
    """Return our variables, with another cache for Snakemake if the home cannot be written."""
    variables = {**os.environ, "TROPOMI_AOT_CACHE": str(cache_folder())}
    variables.pop("SNAKEMAKE_PROFILE", None)  # a site's; ours is chosen with --profile
    if not can_be_written(user_cache_path("snakemake")):
        scratch = Path(gettempdir(), f"tropomi-aot-{os.getuid()}")
        home = cache_folder() / "others" if can_be_written(cache_folder()) else scratch
        variables |= {"XDG_CACHE_HOME": str(home), "MPLCONFIGDIR": str(home / "matplotlib")}
    return variables


class SnakemakeCall:
    """A running Snakemake, whose output goes to a log."""

    def __init__(
        self,
        workdir: Path,
        name: str,
        command: Sequence[str],
        environment: Mapping[str, str],
        lock: int,
    ) -> None:
        self.log = workdir / layout.SNAKEMAKE_LOG.format(part=name)
        self.log.parent.mkdir(parents=True, exist_ok=True)
        with self.log.open("ab") as log:
            self._log_start = log.tell()
            self._process = subprocess.Popen(
                command,
                cwd=workdir,
                env={**snakemake_environment(), **environment},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=[lock],  # the campaign stays locked until Snakemake too has ended
                preexec_fn=_interrupt_when_orphaned(),
            )

    def wait(self, seconds: float) -> bool:
        """Wait a while, and tell whether the call has ended."""
        try:
            self._process.wait(seconds)
        except subprocess.TimeoutExpired:
            return False
        return True

    @property
    def exit_code(self) -> int:
        """That of a call that has ended; negative if a signal ended it."""
        return self._process.returncode

    def error(self) -> WorkflowError:
        """Return an error that shows how the call ended. A full disk raises its own."""
        refuse_full_disk(self.log.parents[2])
        output = self.log.read_bytes()[self._log_start :].decode(errors="replace")
        last = "\n".join(output.strip().splitlines()[-_ERROR_LINES_SHOWN:])
        return WorkflowError(f"Snakemake stopped early. {self.log} ends with:\n{last}")

    def cancel(self) -> None:
        """Stop the jobs and wait for Snakemake to tidy up."""
        if not self.wait(0.5):  # it has the signal already if that came from the terminal
            self._process.send_signal(signal.SIGINT)
        while not self.wait(0.5):
            stop_jobs_of(self._process.pid)


def _interrupt_when_orphaned() -> Callable[[], object] | None:
    """Have Linux interrupt a child when this process dies, so that it submits no more jobs."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl

    def arrange() -> None:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a shell ignores it in background jobs
        prctl(_PR_SET_PDEATHSIG, signal.SIGINT)

    return arrange
