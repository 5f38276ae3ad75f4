"""Writing a record, as an RO-Crate 1.1 (researchobject.org/ro-crate)."""

import json
import shutil
from datetime import date
from importlib.metadata import distributions
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import quote

import pandas as pd
import yaml

from tropomi_aot.campaign.model.campaign import Campaign
from tropomi_aot.campaign.progress.facts import NOT_PROVENANCE, Facts
from tropomi_aot.campaign.progress.seal import intact_seal
from tropomi_aot.campaign.publishing import contents
from tropomi_aot.core import layout
from tropomi_aot.core.addresses import shown
from tropomi_aot.core.constants import PROJECT_ROOT
from tropomi_aot.core.errors import InputError
from tropomi_aot.core.settings import portable
from tropomi_aot.core.spelling import folded
from tropomi_aot.core.version import __version__, has_uncommitted_changes
from tropomi_aot.io.checksums import checksum
from tropomi_aot.io.products.csv_table import read_compact_csv, write_csv
from tropomi_aot.io.products.level3_file import read_headers
from tropomi_aot.io.products.provenance import software_versions
from tropomi_aot.io.products.stored_table import read_table
from tropomi_aot.io.products.versions import FORMAT_VERSIONS
from tropomi_aot.io.reference.aeronet.own_table import INVESTIGATORS, write_own_table
from tropomi_aot.sources.pinned import Pinned
from tropomi_aot.validation.aeronet.sampling import PASSES, rows_of_passes
from tropomi_aot.validation.aeronet.station_days import SITES

_AERONET, _PINS, _MOST_COPIED_BYTES = "aeronet.csv", "requirements.txt", 2_000_000
_NAMES = {"station": "category"}
_POLICY = "https://aeronet.gsfc.nasa.gov/new_web/data_usage.html"
_DESCRIPTIONS = {
    "campaign.yaml": "The campaign. `tropomi-aot run` repeats it; `source` may be replaced.",
    contents.SETTINGS: "Every setting that bears on the results, defaults included.",
    contents.INPUTS: "The name and the checksum of every input.",
    contents.DIGESTS: "Hashes and sums of the grids' values, and of some orbits' files.",
    _PINS: "The versions of the libraries.",
    _AERONET: "The AERONET measurements that were used, and one of each other day at a station.",
}


def export(campaign: Campaign, output: Path) -> int:
    """Write the record of a finished campaign into a new folder, and return its bytes."""
    if output.exists() and (not output.is_dir() or any(output.iterdir())):
        raise InputError(output, "exists already; name a new folder")
    if not intact_seal(Facts(campaign), None):
        cause = "is not finished with this version, or has failures; run it until none is left"
        raise InputError(campaign.workdir, f"{cause}, if need be with exclude_orbits")
    output.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=f".{output.name}.", dir=output.parent) as temporary:
        (draft := Path(temporary) / "record").mkdir()
        _write_settings(campaign, draft)
        inputs = pd.DataFrame(contents.inputs_of(campaign), columns=list(Pinned._fields))
        write_csv(draft / contents.INPUTS, inputs.astype({"orbit": "Int64"}))
        for place, (path, _) in contents.tables_of(campaign).items():
            if path.exists():
                (draft / place).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, draft / place)
        for model in (layout.MODEL.format(algorithm=name) for name in campaign.config.trained):
            shutil.copyfile(campaign.workdir / model, draft / model.removeprefix("results/"))
        files = (f for f in contents.sampled_files(campaign) if (campaign.workdir / f).exists())
        digests = {file: contents.digest_of(campaign.workdir / file) for file in files}
        write_csv(draft / contents.DIGESTS, pd.concat(digests, names=["file"]).reset_index())
        (draft / _PINS).write_text(_pins(), "utf-8")
        credit = _write_aeronet(campaign, draft / _AERONET) if campaign.config.validation else []
        crate = json.dumps(_crate(campaign, draft, credit), indent=1, ensure_ascii=False)
        (draft / contents.CRATE).write_text(crate + "\n", "utf-8")
        draft.replace(output)
    return sum(path.stat().st_size for path in output.rglob("*.*"))


def _write_settings(campaign: Campaign, folder: Path) -> None:
    """Small files of settings come along. Archives and maps stay where they are."""
    config = campaign.config

    def published(value: Any, may_copy: bool) -> Any:
        if isinstance(value, dict):
            return {key: published(entry, may_copy) for key, entry in value.items()}
        if isinstance(value, list | tuple):
            return [published(entry, may_copy) for entry in value]
        if isinstance(value, str) and "://" in value:  # its query may hold a key
            return shown(value) + "".join(value.partition("#")[1:])
        if not isinstance(value, Path):
            return value
        if not (may_copy and value.is_file() and value.stat().st_size < _MOST_COPIED_BYTES):
            return str(value)
        copy = folder / "files" / checksum(value)[-8:] / value.name
        copy.parent.mkdir(parents=True, exist_ok=True)
        return shutil.copyfile(value, copy).relative_to(folder).as_posix()

    not_published: Any = {"slurm": True, "validation": {"aeronet"}}
    changed = config.model_dump(exclude=not_published, exclude_defaults=True)
    inputs = ("source", "auxiliary", "comparison")
    content = {key: published(value, key not in inputs) for key, value in changed.items()}
    content["source"]["only"] = contents.INPUTS
    if config.region.is_global:
        content.pop("region", None)
    if config.validation:
        content["validation"]["aeronet"] = _AERONET
    text = yaml.safe_dump(content, sort_keys=False, allow_unicode=True)
    (folder / "campaign.yaml").write_text(text, "utf-8")
    resolved = portable(config.model_dump(exclude=NOT_PROVENANCE))
    (folder / contents.SETTINGS).write_text(json.dumps(resolved, indent=1) + "\n", "utf-8")


def _pins() -> str:
    """Return the installed versions of the libraries that a release pins."""
    text = (PROJECT_ROOT / "envs/requirements.txt").read_text("utf-8")
    wanted = {folded(line.partition("==")[0]) for line in text.splitlines()}
    pins = {f"{one.name}=={one.version}\n" for one in distributions() if folded(one.name) in wanted}
    return f"# {software_versions()}\n" + "".join(sorted(pins, key=str.lower))


def _write_aeronet(campaign: Campaign, path: Path) -> list[str]:
    """Write the rows that any algorithm's results rest on. Returns whom to credit."""
    workdir, algorithms = campaign.workdir, campaign.config.algorithms
    stations, parts, keys = workdir / layout.STATIONS, [], ["station", "quantity"]
    tables = (workdir / layout.STATION_DAYS.format(algorithm=name) for name in algorithms)
    listed = {n for one in tables for n in read_compact_csv(one, _NAMES)["station"].unique()}
    for day in campaign.days:
        files = (workdir / layout.on_day(layout.MATCHUPS, day, name) for name in algorithms)
        passes = pd.concat(read_table(file, "matchups", prefix=PASSES) for file in files)
        measured = read_table(stations, "stations", campaign.day_of_stations(day))
        measured = measured[measured["station"].isin({*listed, *passes["station"]})]
        parts.append(rows_of_passes(measured, passes))
    # A station that has not measured in the period is listed too, so its first row stands for it.
    sites = read_table(stations, "stations", prefix=SITES)
    seen = set(pd.concat(parts)[keys].itertuples(index=False, name=None))
    for name, quantity, time in sites[[*keys, "time"]].itertuples(index=False):
        if name in listed and (name, quantity) not in seen:
            first = read_table(stations, "stations", (time, time))
            parts.append(first[first["station"] == name])
    rows = pd.concat(parts).drop_duplicates(["time", *keys])
    people = sites.drop_duplicates("station").set_index("station")[INVESTIGATORS]
    write_own_table(path, rows.sort_values("time", kind="stable"), people)
    names = sorted(set(rows["station"]))
    return [f"{name} ({people[name]})" if people[name] else name for name in names]


def _crate(campaign: Campaign, folder: Path, credit: list[str]) -> dict[str, Any]:
    config, files = campaign.config, {}
    for path in sorted(filter(Path.is_file, folder.rglob("*"))):
        name = path.relative_to(folder).as_posix()
        described = _DESCRIPTIONS.get(name, "A result, or a file that a setting names.")
        files[name] = {"@id": quote(name), "@type": "File", "description": described}
        files[name] |= {"contentSize": str(path.stat().st_size), "identifier": checksum(path)}
    if config.validation:
        files[_AERONET] |= {
            "creditText": "AERONET (Holben et al. 1998, doi:10.1016/S0034-4257(98)00031-5), and "
            f"the investigators of its sites: {'; '.join(credit)}",
            "conditionsOfAccess": "Cite AERONET and thank the investigators. Offer them authorship "
            f"where their data are a main part of a paper. The policy is at {_POLICY}",
        }
    grids = {layout.on_day(layout.MONTHLY, day, config.algorithms[0]) for day in campaign.days}
    simulated = any(one.simulated for one in read_headers([campaign.workdir / g for g in grids]))
    title = f"Aerosol by {', '.join(config.algorithms)}, {config.period.in_words}"
    software = {"@id": "#tropomi-aot", "@type": "SoftwareApplication", "name": "tropomi-aot"}
    software["version"] = __version__ + ", with uncommitted changes" * has_uncommitted_changes()
    parts = [{"@id": one["@id"]} for one in files.values()]
    dataset = {
        "@id": "./",
        "@type": "Dataset",
        "name": title + ", from SIMULATED input" * simulated,
        "description": "Repeat it with `tropomi-aot run . --workdir W`, and check the results with "
        "`tropomi-aot verify . --workdir W`. This is not an official product.",
        "datePublished": str(date.today()),
        "license": "As its publisher states. The terms of the inputs apply too.",
        "schemaVersion": FORMAT_VERSIONS["published"],
        "hasPart": parts,
    }
    about = {"conformsTo": {"@id": "https://w3id.org/ro/crate/1.1"}, "about": {"@id": "./"}}
    run = {"@id": "#run", "@type": "CreateAction", "instrument": {"@id": software["@id"]}}
    return {
        "@context": "https://w3id.org/ro/crate/1.1/context",
        "@graph": [
            {"@id": contents.CRATE, "@type": "CreativeWork", **about},
            dataset,
            software,
            run | {"result": {"@id": "./"}},
            *files.values(),
        ],
    }
