"""The demo with an empty cache, beside the first release's, for the algorithms that it had.

    python -m tests.benchmarks.demo CHECKOUT

CHECKOUT is a clone of commit 9a60150. Without it, only this release is measured.
"""

import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from tropomi_aot.core.constants import PROJECT_ROOT

_PARTS = ("src", "workflow", "resources", "config", "profiles", "envs")


def seconds_of_demo(checkout):
    """Run a copy of a checkout, as after an installation: nothing is compiled yet."""
    with TemporaryDirectory() as name:
        copy = Path(name)
        for part in filter(Path.exists, map(checkout.joinpath, _PARTS)):
            shutil.copytree(part, copy / part.name, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(checkout / "Snakefile", copy)
        config = copy / "config/demo.yaml"
        same = "algorithms: [knmi, tropomaer]"
        config.write_text(re.sub(r"(?m)^algorithms:.*", same, config.read_text()))
        own = {"PYTHONPATH": f"{copy}/src", "TROPOMI_AOT_CACHE": f"{copy}/cache"}
        command, start_s = [sys.executable, "-um", "tropomi_aot", "demo"], time.monotonic()
        with subprocess.Popen(
            command, cwd=copy, env=os.environ | own, stdout=subprocess.PIPE, text=True
        ) as demo:
            for line in demo.stdout:
                if line.endswith("...\n"):
                    print(f"{time.monotonic() - start_s:6.1f} s  {line[:40].strip()}", flush=True)
        assert demo.returncode == 0
        return time.monotonic() - start_s


if __name__ == "__main__":
    now_s = seconds_of_demo(PROJECT_ROOT)
    print(f"This release: {now_s:.0f} s", flush=True)
    for checkout in sys.argv[1:]:
        then_s = seconds_of_demo(Path(checkout))
        print(f"The first: {then_s:.0f} s. The ratio is {now_s / then_s:.2f}")
