"""The commands that lead to a campaign file."""

import os
import re
import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from tropomi_aot.core.constants import PROJECT_ROOT
from tropomi_aot.core.errors import InputError

app = typer.Typer()

CAMPAIGN_FILE = "campaign.yaml"
Texts = list[str] | None


def _option(metavar: str, help_text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help_text, show_default=False)


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    period: Annotated[str | None, _option("WHEN", "2024-03, 2024, or FIRST..LAST.")] = None,
    station: Annotated[Texts, _option("NAME", "An AERONET site; may be repeated.")] = None,
    position: Annotated[Texts, _option("LAT,LON", "A place; may be repeated.")] = None,
    radius_km: Annotated[float | None, _option("KM", "Around those.  [default: 50]")] = None,
    bbox: Annotated[str | None, _option("W,S,E,N", "A box, in degrees.")] = None,
    geojson: Annotated[Path | None, _option("FILE", "Polygons or points.")] = None,
    world: Annotated[bool, typer.Option("--world", help="The whole world.")] = False,
    archive: Annotated[Path | None, _option("DIR", "Your Sentinel-5P files.")] = None,
    aeronet: Annotated[Path | None, _option("PATH", "Your AERONET files.")] = None,
    dler: Annotated[Path | None, _option("FILE", "The climatology of the albedo.")] = None,
    cams: Annotated[Path | None, _option("FILE", "The climatology of the height.")] = None,
    full: Annotated[bool, typer.Option("--full", help="Write every key, commented.")] = False,
) -> None:
    """Write a campaign file for a period and a place.

    Its source is the cheapest that your credentials allow. Without options, it is an example.
    """
    from tropomi_aot.config import starter
    from tropomi_aot.io.atomic import write_text

    if os.path.lexists(path := folder / CAMPAIGN_FILE):
        raise InputError(path, "exists already, and is left as it is")
    stations = [*(station or ()), *map(_place, position or ())]
    region: dict[str, Any] = {
        "bbox": bbox,
        "polygon": geojson and str(geojson.absolute()),
        "stations": stations,
    }
    region["radius_km"] = starter.CITY_RADIUS_KM if stations and radius_km is None else radius_km
    region = {key: value for key, value in region.items() if value not in (None, [])}
    own = {"archive": archive, "aeronet": aeronet, "dler": dler, "cams": cams}
    name = shlex.quote(str(folder))
    if not (period or region or world or any(own.values())):
        reference = PROJECT_ROOT / "config" / CAMPAIGN_FILE
        write_text(path, reference.read_text(encoding="utf-8") if full else starter.EXAMPLE)
        print(f"Wrote the example {path}. Set its period and paths, then: tropomi-aot plan {name}")
        print("With --period and --station, --position, --bbox or --geojson, it works as it is.")
        return
    if full or not period or bool(region) == world:
        places = "--station, --position, --bbox or --geojson, or else --world"
        raise InputError("init", "--full stands alone" if full else f"needs --period, and {places}")
    write_text(path, text := starter.starter(path, period, region, own))
    print(f"Wrote {path}:\n\n{text}\nNext: tropomi-aot plan {name}, then tropomi-aot run {name}")


@app.command()
def sites(
    name: Annotated[str, typer.Argument(help="A name or a part of one, spelt roughly.")] = "",
    near: Annotated[str | None, _option("LAT,LON", "List the nearest first.")] = None,
    count: Annotated[int, typer.Option(min=1, help="How many to list.")] = 10,
    source: Annotated[
        str | None, _option("PATH|URL", "AERONET files, or another service.", "--from")
    ] = None,
    refresh: Annotated[bool, typer.Option("--refresh", help="Get the list again.")] = False,
) -> None:
    """Find AERONET sites by name or nearness."""
    from tropomi_aot.campaign.site_search import find_sites

    if not name and not near:
        raise InputError("sites", "needs a name, or --near LAT,LON")
    place = _place(near) if near else None
    position = (place["latitude"], place["longitude"]) if place else None
    found = find_sites(name, position, source, refresh=refresh)[:count]
    width = max(len(site.name) for site, _ in found)
    print(f"{'site':{width}}  latitude  longitude  height_m" + "  distance_km" * bool(near))
    for site, distance_km in found:
        where = f"{site.latitude:8.3f}  {site.longitude:9.3f}  {site.elevation_m:8.0f}"
        print(f"{site.name:{width}}  {where}" + f"  {distance_km:11.0f}" * bool(near))


def _place(text: str) -> dict[str, float]:
    from tropomi_aot.config.spelling import number

    parts = re.split(r"\s*[,;]\s*", text.strip()) if re.search("[,;]", text) else text.split()
    try:
        keys = ("latitude", "longitude")
        place = {key: float(number(part, key)) for key, part in zip(keys, parts, strict=True)}
        if abs(place["latitude"]) <= 90 and -180 <= place["longitude"] <= 360:
            return place
    except ValueError:
        pass
    raise InputError(text, "is no latitude and longitude in degrees, such as -23.56,-46.73")
