"""Planning on behalf of a Snakemake that was called without the launcher."""

import atexit
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from tropomi_aot.campaign.launch.failures import forget_failures
from tropomi_aot.campaign.launch.snakemake_call import mark_start, require_clock_to_agree
from tropomi_aot.campaign.model.campaign import Campaign
from tropomi_aot.campaign.plan.planning import checked_plan, in_control
from tropomi_aot.config.model import load_config, parse_config
from tropomi_aot.config.reading import overlaid, read_campaign_file
from tropomi_aot.core.constants import PROJECT_ROOT
from tropomi_aot.core.errors import InputError


class DirectCall:
    """A plan in memory, which is stored only once jobs are about to run."""

    def __init__(self, files: Sequence[Path], overrides: Mapping[str, Any], workdir: Path) -> None:
        """Take what was given as --configfile and as --config.

        If that cannot be planned, the campaign is empty and `error` says why: the rules can still
        be listed and linted.
        """
        self.error: InputError | None = None
        try:
            if not files:
                raise InputError("snakemake", "needs --configfile; `tropomi-aot init` writes one")
            # Read anew, since Snakemake's YAML takes the orbit 07710 for an octal number.
            content = overlaid(*(read_campaign_file(Path(file)) for file in files), overrides)
            self._plan = checked_plan(parse_config(content, Path(files[-1])), workdir)
            require_clock_to_agree(workdir)
        except InputError as error:
            template = load_config(PROJECT_ROOT / "config" / "campaign.yaml")
            self.error, self.campaign = error, Campaign(workdir, template, [])
            return
        self.campaign = self._plan.campaign(workdir)
        mark_start(workdir)

    def take_control(self) -> None:
        """Store the plan, and keep other controllers out until this process ends."""
        if self.error:
            raise self.error
        held = ExitStack()
        held.enter_context(in_control(self._plan, self.campaign.workdir))
        atexit.register(held.close)
        forget_failures(self.campaign)
