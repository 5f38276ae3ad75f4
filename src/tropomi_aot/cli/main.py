"""The `tropomi-aot` command.

Commands import what they need when they run, so that `--help` answers at once.
"""

import atexit
import gc
import io
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from tropomi_aot.cli import commands, first_steps, steps, verify
from tropomi_aot.core.errors import InputError, WorkflowError
from tropomi_aot.core.version import __version__
from tropomi_aot.io.atomic import refuse_full_disk

EXIT_BAD_INPUT = 2

app = typer.Typer(
    help="Aerosol optical thickness from Sentinel-5P TROPOMI spectra. Start with `demo`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.add_typer(first_steps.app)
app.add_typer(commands.app)
app.add_typer(verify.app)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"tropomi-aot {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run a command. What a user can mend is one line on standard error, not a traceback."""
    # Collecting garbage among the libraries' objects takes a fifth of a short job.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # A notebook's backend may not be installed here, and figures must not depend on a user's style.
    os.environ.update(MPLBACKEND="agg", MATPLOTLIBRC=os.devnull)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a batch job's locale may be ASCII
    try:
        try:
            if sys.argv[1:2] == ["step"]:  # which the rules call, and `--help` does not list
                steps.run_step(sys.argv[2:])
            else:
                app(prog_name="tropomi-aot")
        except OSError as error:
            refuse_full_disk(Path(str(error.filename or ".")), error)
            raise
    except (InputError, WorkflowError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(EXIT_BAD_INPUT if isinstance(error, InputError) else 1)
