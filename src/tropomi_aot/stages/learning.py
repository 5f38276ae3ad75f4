"""From the base's products and AERONET to the model of `learned`."""

import json
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from tropomi_aot.campaign.model.input_paths import validation_of
from tropomi_aot.campaign.progress.damage import checked
from tropomi_aot.core import layout
from tropomi_aot.retrieval.learned import VERSION
from tropomi_aot.stages import Campaign, Facts, Job, stage
from tropomi_aot.stages.validation import is_validated, measurements

if TYPE_CHECKING:
    import xarray as xr


_CHOOSING = [
    f"validation.{key}"
    for key in ("qa_threshold", "min_aeronet_level", "max_elevation_difference_m")
]


def teaches(facts: Facts, job: Job) -> bool:
    """Tell whether a model is trained on the products of a job's algorithm."""
    bases = (facts.config.corrections[name].base for name in facts.config.trained)
    return job.algorithm in bases and is_validated(facts, job)


@stage(
    version=VERSION,
    uses=[*_CHOOSING, measurements, Facts.orbits],
    wanted=teaches,
)
def sample_pixels(
    campaign: Campaign, day: date, products: list[Path], stations: Path, output: Path
) -> None:
    """Store a day's pixels near stations, with their inputs and AERONET's values."""
    import xarray as xr

    from tropomi_aot.campaign.learning import Correction, pixels_to_learn
    from tropomi_aot.io.products.aer_ot import read_product
    from tropomi_aot.io.products.stored import write_dataset
    from tropomi_aot.io.products.stored_table import read_table
    from tropomi_aot.retrieval.learned.samples import no_pixels
    from tropomi_aot.scene.granules import with_neighbours
    from tropomi_aot.validation.aeronet import heights, matchups

    observations = read_table(stations, "stations", campaign.day_of_stations(day))
    parts, simulated = [no_pixels()], bool(observations["simulated"].any())
    variables = [*Correction.VARIABLES, *heights.VARIABLES, "qa_value"]
    for product, near in with_neighbours(read_product(one, variables) for one in sorted(products)):
        whole, own = matchups.overpass(product, near, observations)
        parts += pixels_to_learn(whole, own, validation_of(campaign.config))
        simulated |= bool(product.attrs["simulated"])
    pixels = xr.concat(parts, "pixel").assign_attrs(simulated=int(simulated))
    write_dataset(output, pixels, "pixels", compress=False)


@stage(
    version=VERSION,
    uses=[*Facts.OF_RETRIEVAL, "bands", "collocation"],
    memory_mb=4000,
    runtime_min=60,
    part="training",
    wanted=lambda facts, job: job.algorithm in facts.config.trained,
)
def train(
    campaign: Campaign, algorithm: str, model: Path, scores: Path, effects: Path
) -> list[str]:
    """Write a model, its held-out scores and what it has learnt."""
    import pandas as pd

    from tropomi_aot.io.products.provenance import Provenance
    from tropomi_aot.io.products.stored import write_dataset

    dataset = _of_record(campaign, algorithm) or _trained(campaign, algorithm)
    write_dataset(model, dataset, "model")
    provenance = Provenance.of([model], json.loads(dataset.attrs["base"]))
    for name, path in {"scores": scores, "effects": effects}.items():
        table = pd.DataFrame(json.loads(dataset.attrs[name]))
        provenance.write_beside(path, table.assign(simulated=bool(dataset.attrs["simulated"])))
    why = dataset.attrs["why_idle"]
    return [f"it equals {campaign.config.corrections[algorithm].base}, since {why}"] if why else []


def _of_record(campaign: Campaign, algorithm: str) -> "xr.Dataset | None":
    """Return a record's own model, since its period and its AERONET rows may give another."""
    from tropomi_aot.campaign.learning import base_of, read_model

    if not (inputs := campaign.config.source.only):
        return None
    path = inputs.parent / layout.MODEL.format(algorithm=algorithm).removeprefix("results/")
    # The reader may have added the correction, or changed its base.
    dataset = read_model(path).dataset if path.exists() else None
    is_same = dataset and json.loads(dataset.attrs["base"]) == base_of(campaign.config, algorithm)
    return dataset if is_same else None


def _trained(campaign: Campaign, algorithm: str) -> "xr.Dataset":
    from tropomi_aot.campaign.learning import base_of
    from tropomi_aot.io.products.provenance import Provenance
    from tropomi_aot.io.products.stored import read_dataset
    from tropomi_aot.retrieval.learned import findings, training
    from tropomi_aot.retrieval.learned.samples import Samples

    # Not the rule's inputs, which lack the days once the period is another; see `Facts.is_frozen`.
    config, facts = campaign.config, Facts(campaign)
    base, workdir = str(config.corrections[algorithm].base), campaign.workdir
    planned = (d for d in campaign.days if not facts.has_failed(Job.on(d, "sample_pixels", base)))
    paths = [workdir / layout.on_day(layout.PIXELS, day, base) for day in planned]
    with checked(workdir, Job("train", algorithm), [str(p.relative_to(workdir)) for p in paths]):
        days = [read_dataset(path, "pixels") for path in paths]
    simulated = any(day.attrs["simulated"] for day in days)
    samples, stations = Samples.of(days)
    del days
    model, held_out, why_idle = training.train(samples, stations)
    tables = {
        "scores": findings.scores(samples, held_out),
        "effects": findings.effects(model.member(), samples),
    }
    provenance = Provenance.of([], {}, paths).with_inputs_of(workdir / layout.STATIONS)
    return model.dataset.assign_attrs(
        provenance.attributes,
        title=f"{'SIMULATED ' * simulated}A correction of {base}, learnt from AERONET",
        simulated=int(simulated),
        base=json.dumps(base_of(config, algorithm)),
        period=config.period.in_words,
        why_idle=why_idle,
        **{name: json.dumps(table.to_dict("list")) for name, table in tables.items()},
    )
