"""Cutting the graph into the parts that Snakemake gets one at a time.

A part is some of the rules. What the others make it takes as given, which keeps its graph small.
"""

import argparse
import re
import subprocess
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Literal

from tropomi_aot.campaign.launch.snakemake_call import snakemake_command, snakemake_environment
from tropomi_aot.core import layout
from tropomi_aot.core.constants import PROJECT_ROOT
from tropomi_aot.core.errors import WorkflowError

Kind = Literal["downloads", "aeronet", "tables", "month", "results"]

_DAY_IN_PATH = re.compile(r"(\d{4})/(\d\d)/\d\d/|[/_](\d{4})(\d\d)\d\d[._]")


def _rules_in(*files: str) -> set[str]:
    texts = ((PROJECT_ROOT / f"workflow/rules/{name}.smk").read_text("utf-8") for name in files)
    return {rule for text in texts for rule in re.findall(r"(?m)^rule (\w+):", text)}


class Parts:
    """The options that confine Snakemake to a part, and that pass on the user's own."""

    def __init__(self, plan_folder: Path, arguments: Sequence[str]) -> None:
        parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
        parser.add_argument("--forcerun", "-R", nargs="*", action="extend", default=[])
        parser.add_argument("--forceall", "-F", action="store_true")
        self._forced, self._others = parser.parse_known_args(arguments)
        self._plan_folder = plan_folder
        self._listing: subprocess.Popen[str] | None = None
        self._rules: dict[Kind, set[str]] = {
            "downloads": _rules_in("inputs") - {"read_aeronet"},
            "aeronet": {"read_aeronet"},
            "tables": _rules_in("tables"),
            "month": _rules_in("orbits", "from_scenes", "days"),
        }

    def options(self, kind: Kind, month: date | None = None, *, force: bool = True) -> list[str]:
        """Return those of a part. What the user forces is forced in the part that it belongs to."""
        rules = self._results() if kind == "results" else self._rules[kind]
        rules = rules | self._rules["tables"] if kind == "month" else rules
        options = [*self._others, "--allowed-rules", *sorted(rules)]
        forced = [one for one in self._forced.forcerun if self._is_in(one, kind, month)]
        if force and forced:
            options += ["--forcerun", *forced]
        return [*options, "--forceall"] if force and self._forced.forceall else options

    def _is_in(self, rule_or_file: str, kind: Kind, month: date | None) -> bool:
        if day := _DAY_IN_PATH.search(rule_or_file):
            return month is not None and "".join(filter(None, day.groups())) == f"{month:%Y%m}"
        name = "read_aeronet" if rule_or_file == layout.STATIONS else rule_or_file
        return kind == next((one for one in self._rules if name in self._rules[one]), "results")

    def ask_for_rules(self) -> subprocess.Popen[str]:
        """Have Snakemake list the rules, unless it is doing so. That takes it some seconds."""
        self._listing = self._listing or subprocess.Popen(
            [*snakemake_command(self._plan_folder), *self._others, "--list-rules"],
            cwd=self._plan_folder,
            env=snakemake_environment(),
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        return self._listing

    def close(self) -> None:
        """End a listing that was not needed after all."""
        if self._listing:
            with self._listing:
                self._listing.kill()
        self._listing = None

    def _results(self) -> set[str]:
        """Return all other rules, also those that a user has added. Only Snakemake knows them."""
        listing, self._listing = self.ask_for_rules(), None
        names, complaint = listing.communicate()
        if listing.returncode:
            raise WorkflowError(f"Snakemake cannot read the rules:\n{complaint.strip()}")
        return set(re.findall(r"(?m)^\w+", names)).difference(*self._rules.values())
