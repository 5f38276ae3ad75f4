"""The manifest of a month: which files each orbit is made from."""

from datetime import date
from pathlib import Path

from tropomi_aot.core import layout
from tropomi_aot.io.products.stored_json import StoredJson, read_json
from tropomi_aot.io.products.versions import FORMAT_VERSIONS
from tropomi_aot.sources.orbit import Orbit


class Manifest(StoredJson):
    """The orbits of one month that lie in the campaign's period."""

    orbits: tuple[Orbit, ...]
    set_aside: tuple[Orbit, ...] = ()
    """Finished orbits that the settings leave out. They can return even without their inputs."""

    def as_text(self) -> str:
        """Return its stored form, in the oldest format that holds it, so that its bytes last."""
        stamped = self.model_copy(update={"kind": "manifest", "format_version": 1})
        text = stamped.model_dump_json(indent=1, exclude_defaults=True) + "\n"
        if '"gone": true' not in text and '"parts": [' not in text:
            return text
        version = FORMAT_VERSIONS["manifest"]
        return text.replace('"format_version": 1', f'"format_version": {version}', 1)


def manifest_path(folder: Path, month: date) -> Path:
    """Return where a campaign stores the manifest of a month."""
    return folder / layout.on_day(layout.MANIFEST, month)


def read_manifest(path: Path) -> Manifest:
    """Load a manifest of this release or an earlier one."""
    return read_json(path, Manifest, "manifest")
