"""Running a campaign, and opening what it has made."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from tropomi_aot.campaign.launch.executor import Executor
from tropomi_aot.campaign.launch.launcher import Display, Launcher
from tropomi_aot.campaign.model.campaign import Campaign
from tropomi_aot.campaign.model.stored_config import read_stored_config
from tropomi_aot.campaign.plan.planning import planned
from tropomi_aot.campaign.progress.status import campaign_status
from tropomi_aot.config.model import load_config, parse_config
from tropomi_aot.core import layout
from tropomi_aot.core.errors import InputError
from tropomi_aot.io.products.aer_ot import read_whole_product
from tropomi_aot.io.products.level3_cube import open_cube
from tropomi_aot.io.products.scene import read_scene
from tropomi_aot.level3.spans import SEASON_NAMES, Span

_Path = str | PathLike[str]
_GRIDS = {
    "daily": layout.LEVEL3,
    "monthly": layout.MONTHLY,
    "seasonal": layout.SEASONAL,
    "annual": layout.ANNUAL,
    "climatology": layout.CLIMATOLOGY_MAPS,
    "anomalies": layout.ANOMALY_MAPS,
    "trends": layout.TREND_MAPS,
}


def run(
    config: _Path | Mapping[str, Any],
    workdir: _Path,
    *,
    cores: int | None = None,
    profile: str = "local",
    snakemake_arguments: Sequence[str] = (),
) -> dict[str, Any]:
    """Plan and run a campaign, or resume it, as `tropomi-aot run` does. It prints nothing.

    Parameters
    ----------
    config
        A campaign file, or its content as a dictionary. Paths in a dictionary are relative to
        the current folder.
    workdir
        The folder of the campaign's work and results.
    cores
        How many jobs run at once on this machine; by default one for each core.
    profile
        'local', 'slurm', or the folder of a Snakemake profile.
    snakemake_arguments
        Passed on, such as ``["--forcerun", "retrieve"]``.

    Returns
    -------
    dict
        What ``tropomi-aot status --json`` prints. ``["orbits"]`` counts those that are done,
        failed and pending, and ``["failures"]`` says why. A failed orbit raises nothing.

    Raises
    ------
    InputError
        For a bad setting, or an input that would fail every orbit.
    WorkflowError
        If Snakemake itself cannot go on.

    Examples
    --------
    >>> tropomi_aot.run("campaign.yaml", "work")["orbits"]
    {'done': 6, 'failed': 0, 'pending': 0}
    """
    settings = (
        parse_config(config, Path("config"))
        if isinstance(config, Mapping)
        else load_config(Path(config))
    )
    executor, folder = Executor.named(profile, cores), Path(workdir).absolute()
    with planned(settings, folder) as (campaign, _, lock):
        Launcher(campaign, executor, lock, Display(), snakemake_arguments).run()
    return campaign_status(folder)


def orbits(workdir: _Path) -> pd.DataFrame:
    """List the orbits that a campaign has planned.

    Parameters
    ----------
    workdir
        The campaign's folder.

    Returns
    -------
    pandas.DataFrame
        With each one's `orbit` number, its `day`, whether it `has_scene`, and under each
        algorithm's name the path of its L2 product, or None.

    Examples
    --------
    >>> products = map(tropomi_aot.open_product, tropomi_aot.orbits("work")["knmi"].dropna())
    """
    campaign, rows = Campaign(folder := Path(workdir).absolute()), []
    for one in campaign.orbits:
        paths = {
            name: folder / campaign.product_of(one, name) for name in campaign.config.algorithms
        }
        has_scene = all((folder / file).exists() for file in campaign.scene_of(one))
        row = {"orbit": one.number, "day": pd.Timestamp(one.day), "has_scene": has_scene}
        rows.append({name: path if path.exists() else None for name, path in paths.items()} | row)
    return pd.DataFrame(rows, columns=["orbit", "day", "has_scene", *campaign.config.algorithms])


def open_scene(workdir: _Path, orbit: int | None = None) -> xr.Dataset:
    """Load the scene that a campaign has kept of an orbit: all that a retrieval starts from.

    Parameters
    ----------
    workdir
        The campaign's folder.
    orbit
        The orbit's number, as in the name of its L2 product. It may be left out if the campaign
        has only one.

    Returns
    -------
    xarray.Dataset
        With the axes (scanline, ground_pixel) and, for `reflectance` and `land_albedo`,
        wavelength in nm. Angles are in degrees, and other names end in their units, such as
        `surface_pressure_hpa`. NaN is missing. Change it or cut it, and give it to `retrieve`.

    Examples
    --------
    >>> scene = tropomi_aot.open_scene("work", orbit=9423)
    >>> scene["reflectance"].sel(wavelength=388).plot()
    """
    campaign = Campaign(Path(workdir).absolute())
    chosen = [one for one in campaign.orbits if orbit is None or one.number == int(orbit)]
    if len(chosen) != 1:
        numbers = ", ".join(str(one.number) for one in campaign.orbits[:20])
        cause = "has several orbits" if orbit is None else f"has no orbit {orbit}"
        raise InputError(campaign.workdir, f"{cause}; give one of {numbers}")
    scene = read_scene(*(campaign.workdir / file for file in campaign.scene_of(chosen[0])))
    return scene.assign_attrs(
        campaign=str(campaign.workdir), orbit=chosen[0].number, day=str(chosen[0].day)
    )


def open_product(path: _Path) -> xr.Dataset:
    """Load an L2 file of tropomi-aot, without its groups and without its time axis.

    Parameters
    ----------
    path
        A file in results/l2/, of this release or an earlier one.

    Returns
    -------
    xarray.Dataset
        The variables of docs/product.md, with their `units`, on the axes (scanline,
        ground_pixel) and, where they have one, wavelength in nm. Floats have NaN for missing
        values, and flags stay integers. `delta_time` is the time of each scanline.

    Examples
    --------
    >>> product = tropomi_aot.open_product(next(Path("work/results/l2/knmi").rglob("*.nc")))
    >>> product["aerosol_optical_thickness"].sel(wavelength=388)
    """
    return read_whole_product(Path(path))


def open_level3(workdir: _Path, algorithm: str, span: str = "monthly") -> xr.Dataset:
    """Open a campaign's grids as one lazy cube, cut to the box around its region.

    Parameters
    ----------
    workdir
        The campaign's folder.
    algorithm
        One of its `algorithms`.
    span
        'daily', 'monthly', 'seasonal' or 'annual'; or 'climatology', 'anomalies' or 'trends'.

    Returns
    -------
    xarray.Dataset
        The variables of docs/level3.md as dask arrays, on the axes (time, wavelength in nm,
        latitude, longitude). Across the antimeridian, longitudes run on beyond 180. With a region,
        `in_region` tells the cells that touch it.

    Examples
    --------
    >>> cube = tropomi_aot.open_level3("work", "multiday")
    >>> cube["aerosol_optical_thickness_550_mean_of_days"].mean("time").plot()
    """
    config = read_stored_config(folder := Path(workdir).absolute())
    if span not in _GRIDS:
        raise InputError("span", f"is {span!r}; expected {', '.join(_GRIDS)}")
    if algorithm not in config.algorithms:
        raise InputError(folder, f"has no {algorithm!r}, only {', '.join(config.algorithms)}")
    starts = (Span.season_of(d).start if span == "seasonal" else d for d in config.period.days)
    names = (
        layout.on_day(_GRIDS[span], day, algorithm=algorithm, season=SEASON_NAMES.get(day.month))
        for day in starts
    )
    if not (paths := [folder / name for name in dict.fromkeys(names) if (folder / name).exists()]):
        raise InputError(folder, f"has no {span} grids of {algorithm} yet; run the campaign")
    return open_cube(paths, config.region)
