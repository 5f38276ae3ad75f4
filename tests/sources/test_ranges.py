"""Parts of files from a real S3 server give the values of whole files, whatever goes wrong."""

import calendar
import gc
import hashlib
from contextlib import nullcontext
from dataclasses import replace
from datetime import date
from functools import partial
from unittest import mock

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr

from tests.io.test_real_files import FILES
from tests.sources.chunking import rechunk
from tests.sources.object_store import KEYS
from tests.sources.services import CREDENTIALS, Reply, Services
from tests.support import DAY, clear_land, download_once, fetch, make_scene
from tests.workflow.campaigns import SmallCampaign
from tropomi_aot.campaign.plan.planning import planned
from tropomi_aot.campaign.plan.volumes import describe_transfer
from tropomi_aot.campaign.reading.listing import read_inputs
from tropomi_aot.core import layout
from tropomi_aot.core.errors import FatalError, InputError
from tropomi_aot.io.ancillary.dler import read_dler
from tropomi_aot.io.ancillary.months import select_month
from tropomi_aot.io.netcdf import open_netcdf
from tropomi_aot.io.partial_copy import record_of
from tropomi_aot.io.products.stored import read_dataset
from tropomi_aot.io.s5p.level1b import open_radiance
from tropomi_aot.io.s5p.level2 import read_swath
from tropomi_aot.io.s5p.names import Product, ProductName
from tropomi_aot.simulate import archive, forward, maps
from tropomi_aot.simulate.level1b import write_irradiance
from tropomi_aot.sources import download
from tropomi_aot.sources.cdse.quota import Share
from tropomi_aot.sources.files import InputFile
from tropomi_aot.sources.ranges import mirror
from tropomi_aot.sources.ranges.spans import as_requests
from tropomi_aot.sources.settings import NetworkSettings
from tropomi_aot.sources.web import clock, transfer
from tropomi_aot.sources.web.client import Web

pytestmark = pytest.mark.slow

SCANLINES = 130  # whose chunks need an index of several nodes


def around(latitude):
    return {"west": -180, "east": 180, "south": latitude, "north": latitude + 0.01}


@pytest.fixture(scope="module")
def granule(tmp_path_factory, tables):
    folder, truth = tmp_path_factory.mktemp("granule"), clear_land(scanlines=SCANLINES)
    random = np.random.default_rng(0)
    for name in ("aerosol_index", "co_molecules_cm2", "ozone_du", "eastward_wind_m_s"):
        truth[name] *= random.uniform(0.9, 1.1, truth[name].shape)
    truth["co_molecules_cm2"][63:67] = np.nan  # which is then taken from other scanlines
    truth = forward.add_reflectance(truth, tables)
    archive.write_orbit(folder, truth)
    write_irradiance(folder, truth)
    with netCDF4.Dataset(next(folder.glob("*AER_AI*")), "a") as file:
        file["PRODUCT/SUPPORT_DATA/INPUT_DATA/eastward_wind"][0, 64, 3] = np.ma.masked
    return folder, truth["latitude"].values[:, 10]


class Cloud:
    """A granule in the object store, and campaigns on it."""

    def __init__(self, services, configure, granule, folder):
        self.services, self.configure, self.folder = services, configure, folder
        self.archive, self.latitudes = granule
        self.region = around(float(self.latitudes[65]))

    def upload(self, path_of=lambda name: f"/eodata/Sentinel-5P/{name}", listed=str):
        self.services.entries.clear()
        for path in sorted(self.archive.glob("*.nc")):
            self.services.store.put(path_of(path.name), path.read_bytes())
            self.services.offer(path.name, path.read_bytes(), S3Path=listed(path_of(path.name)))

    def planned(self, source=(), work="work", **sections):
        config = self.configure(source, **{"region": self.region, **sections})
        return planned(config, self.folder / work)

    def scene(self, source=(), work="work", **sections):
        with self.planned(source, work, **sections) as (campaign, plan, _):
            (bands, ancillary), _ = make_scene(campaign, *plan.orbits)
        self.light = read_inputs(campaign.workdir / "raw/light")
        return read_dataset(bands, "bands"), read_dataset(ancillary, "ancillary")

    def agrees(self, source=(), **sections):
        """Compare with local files, and return the share of the bytes that was sent."""
        local = self.scene({"kind": "local", "path": self.archive}, "local", **sections)
        for ours, theirs in zip(self.scene(source, **sections), local, strict=True):
            assert ours.sizes["scanline"]
            xr.testing.assert_equal(ours, theirs)
        sent_bytes = sum(request.sent_bytes for request in self.services.seen("store"))
        return sent_bytes / sum(path.stat().st_size for path in self.archive.glob("*.nc"))


@pytest.fixture
def cloud(services, object_store, configure, granule, tmp_path, monkeypatch):
    for name, key in KEYS.items():
        monkeypatch.setenv(name, key)
    for name in CREDENTIALS:
        monkeypatch.delenv(name)
    # At the scale of these files.
    monkeypatch.setattr(download, "_LEAST_BYTES_FOR_PARTS", 10_000)
    monkeypatch.setattr(transfer, "_FIRST_BYTES", 2048)
    monkeypatch.setattr(mirror, "_READ_AHEAD_BYTES", (2048, 8192))
    services.store = object_store
    cloud = Cloud(services, configure, granule, tmp_path)
    cloud.upload()
    # A server thread that collects an h5py object would wait for its client to release h5py.
    gc.disable()
    yield cloud
    gc.enable()


@pytest.mark.parametrize(
    ("lengths", "most_share"),
    [({}, 0.2), ({"scanline": 7, "ground_pixel": 8, "spectral_channel": 100}, 0.3), (None, 0.3)],
    ids=["as simulated", "small chunks", "no chunks"],
)
def test_a_region_costs_a_fraction_and_has_the_values_of_local_files(cloud, lengths, most_share):
    if lengths != {}:
        for path in cloud.archive.glob("*.nc"):
            rechunk(path, cloud.folder / "other" / path.name, lengths)
        cloud.archive = cloud.folder / "other"
        cloud.upload()
    assert cloud.agrees() < most_share
    assert not cloud.services.seen("token")
    for path in filter(lambda path: path.is_file(), (cloud.folder / "work").rglob("*")):
        assert not any(key.encode() in path.read_bytes() for key in KEYS.values())

    with open_radiance(cloud.light[Product.BAND3].path, 3) as file:
        channels = np.full((20, 1), 260)
        with pytest.raises(InputError, match="partial copy that lacks values of radiance"):
            file.map_spectra(lambda *_: None, channels, np.array([3]))


def test_a_region_has_the_values_of_the_whole_orbit(cloud):
    bands, ancillary = cloud.scene()
    whole = cloud.scene({"kind": "local", "path": cloud.archive}, "local", region={})
    assert bands.sizes["scanline"] < SCANLINES / 5
    for part, all_of_it in zip((bands, ancillary), whole, strict=True):
        for name, values in part.items():
            expected = all_of_it[name].values
            if "scanline" in values.dims:
                expected = expected[bands["scanline"].values]
            np.testing.assert_array_equal(values, expected, err_msg=name)


def test_the_globe_and_a_region_that_is_missed(cloud):
    assert cloud.agrees(region={}) < 1.05
    assert [part.sizes["scanline"] for part in cloud.scene(region=around(-60))] == [0, 0]


def test_cuts_and_busy_servers_are_outlasted(cloud):
    def cut(reply):
        return replace(reply, cut_at=len(reply.body) // 2)

    busy = [Reply(status=429)] * 8
    cloud.services.fail("store", *[cut, None, Reply(status=503), cut, *busy, cut, None] * 25)
    assert cloud.agrees() < 0.3


@pytest.mark.parametrize("status", [200, 416, 501])
def test_without_ranges_whole_files_are_taken(cloud, monkeypatch, status):
    get = cloud.services.store.get

    def without_ranges(target, headers):
        if "Range" in headers and status != 200:
            return status, {}, b""
        return get(target, {name: text for name, text in headers.items() if name != "Range"})

    monkeypatch.setattr(cloud.services.store, "get", without_ranges)
    assert cloud.agrees() == 1


def test_keys_that_the_server_rejects_stop_the_run(cloud, monkeypatch):
    monkeypatch.setenv("CDSE_S3_SECRET_KEY", "mistyped-secret")
    with pytest.raises(FatalError, match=r"wrong or have expired .*403") as refusal:
        cloud.scene()
    assert "mistyped" not in str(refusal.value)
    monkeypatch.delenv("CDSE_S3_SECRET_KEY")
    with pytest.raises(FatalError, match="CDSE_S3_SECRET_KEY: is not set"):
        cloud.scene()


@pytest.mark.parametrize("before", [0, 30])
def test_a_spell_of_403_costs_no_whole_file(cloud, before):
    cloud.services.fail("store", *[None] * before, *[Reply(status=403)] * 6)
    assert cloud.agrees() < 0.2


def test_keys_that_expire_during_a_read_stop_the_run(cloud, monkeypatch):
    cloud.services.fail("store", *[None] * 30, *[Reply(status=403)] * 99)
    with pytest.raises(FatalError, match="have expired"):
        cloud.scene()
    assert not list(cloud.folder.glob("work/raw/light/*"))


@pytest.mark.parametrize("has_checksum", [True, False])
def test_an_object_that_is_replaced_during_a_read_is_never_mixed(cloud, has_checksum):
    (path,) = cloud.archive.glob(f"*{Product.BAND3}*")
    (other := cloud.folder / path.name).write_bytes(path.read_bytes())
    with h5py.File(other, "r+") as file:  # of the same size
        file.attrs.modify("platform", np.bytes_("S5Q"))
    tag, seen = hashlib.md5(other.read_bytes()).hexdigest(), cloud.services.seen

    def swap(reply):
        if sum(path.name in request.argument for request in seen("store")) == 5:
            cloud.services.store.put(f"/eodata/Sentinel-5P/{path.name}", other.read_bytes())
        return reply

    cloud.services.fail("store", *[swap] * 200)
    if has_checksum:
        with pytest.raises(InputError, match=f"{path.name}: has the wrong checksum"):
            cloud.scene()
    else:
        for _, entry in cloud.services.entries:
            entry.update(Checksum=[], ContentLength=0)
        assert f"etag:{tag} {path.name}" in cloud.scene()[0].attrs["inputs"]


def test_a_redirect_gets_no_signature(cloud):
    with Services().running() as elsewhere:
        (path,) = cloud.archive.glob(f"*{Product.IRRADIANCE}*")
        elsewhere.files["moved"] = path.read_bytes()
        moved = Reply(status=307, headers={"Location": f"{elsewhere.url}/files/moved"})
        cloud.services.fail("store", moved)
        cloud.agrees()
    (request,) = elsewhere.requests
    assert not [name for name in request.headers if name.lower().startswith(("auth", "x-amz"))]


def test_an_older_path_names_the_folder_and_an_older_listing_names_none(cloud):
    cloud.upload(lambda name: f"/eodata/old/{name[:-3]}/{name}", lambda p: p.rpartition("/")[0])
    paths = [entry.pop("S3Path") for _, entry in cloud.services.entries]
    with cloud.planned():
        for (_, entry), path in zip(cloud.services.entries, paths, strict=True):
            entry["S3Path"] = path
    assert cloud.agrees() < 0.2


def test_the_copies_of_a_dead_run_are_kept_only_for_the_same_region(cloud):
    raw = cloud.folder / "work" / layout.on_day(layout.RAW, DAY, orbit="09423", part="light")
    with cloud.planned() as (campaign, plan, _):
        fetch(campaign, plan.orbits[0], "light", raw)
    with cloud.planned():
        assert raw.exists()
    with cloud.planned(region=around(float(cloud.latitudes[5]))):
        assert not raw.exists()


def test_the_public_bucket_needs_no_account_and_sees_no_key(cloud):
    public = cloud.folder / "public"
    public.mkdir()
    for path in cloud.archive.glob("*.nc"):
        kind = ProductName.parse(path.name).product
        if kind in (Product.AEROSOL_INDEX, Product.NO2, Product.OZONE, Product.CO):
            (public / path.name).symlink_to(path)
            key = f"/meeo-s5p/OFFL/{kind}/{DAY:%Y/%m/%d}/{path.name}"
            cloud.services.store.put(key, path.read_bytes())
    cloud.archive = public
    assert cloud.configure({"kind": "open_data"}).bands.source == "aer_ai"
    cloud.agrees({"kind": "open_data"}, bands={"source": "aer_ai"})
    assert record_of(cloud.light[Product.AEROSOL_INDEX].path)
    assert {request.route for request in cloud.services.requests} == {"store"}
    assert not any("Authorization" in request.headers for request in cloud.services.requests)


@pytest.mark.parametrize("has_chunks", [True, False])
def test_a_climatology_is_read_for_the_months_and_area_in_use(cloud, has_chunks):
    whole, services = cloud.folder / "dler.nc", cloud.services
    maps.write_dler(cloud.folder / "simulated.nc", range(1, 13), step_deg=2)
    lengths = {"month": 1, "wavelength": 1, "latitude": 30, "longitude": 30}
    rechunk(cloud.folder / "simulated.nc", whole, lengths if has_chunks else None)
    services.files["dler.nc"] = whole.read_bytes()

    def downloaded(end):
        services.requests.clear()
        settings = {
            "auxiliary": {"dler": f"{services.url}/files/dler.nc"},
            "period": {"start": DAY, "end": end},
            "region": {"stations": [{"name": "Home", "latitude": 20, "longitude": -20}]},
        }
        with cloud.planned(**settings) as (campaign, plan, _):
            download_once(campaign, "dler", refresh=False)
            path = campaign.map_paths(plan.orbits[0])["dler"]
        return path, sum(request.sent_bytes for request in services.seen("file"))

    def sample(path, month):
        latitude, longitude = np.meshgrid(np.linspace(14, 26, 9), np.linspace(-45, 5, 30))
        settings = cloud.configure().collocation.dler
        return read_dler(path, month, latitude, longitude, 0 * latitude, settings)

    path, first_bytes = downloaded(DAY)
    modified_ns = path.stat().st_mtime_ns
    assert first_bytes < (0.6 if has_chunks else 0.15) * whole.stat().st_size
    np.testing.assert_array_equal(sample(path, 8), sample(whole, 8))
    with pytest.raises(InputError, match="partial copy that lacks"):
        sample(path, 10)
    assert downloaded(DAY) == (path, 0)

    assert downloaded(date(2019, 9, 1))[1] < first_bytes
    np.testing.assert_array_equal(sample(path, 9), sample(whole, 9))
    assert path.stat().st_mtime_ns == modified_ns

    services.files["dler.nc"] += b"another edition"
    with pytest.raises(InputError, match="has changed on the server"):
        downloaded(date(2019, 10, 1))


@pytest.mark.parametrize("of_earlier_release", [False, True])
def test_a_partial_climatology_keeps_the_months_that_it_was_fetched_by(cloud, of_earlier_release):
    """Its months are named and run backwards. Earlier releases fetched August by its place."""
    maps.write_dler(whole := cloud.folder / "named.nc", range(1, 13), step_deg=2)
    rechunk(whole, plain := cloud.folder / "plain.nc", None)
    with netCDF4.Dataset(plain, "a") as file:
        file.createVariable("month", str, ["month"])[:] = np.array(calendar.month_name[:0:-1])
    cloud.services.files["dler.nc"] = plain.read_bytes()
    by_place = mock.patch("tropomi_aot.io.ancillary.months._months_along", return_value=[])
    with (
        by_place if of_earlier_release else nullcontext(),
        cloud.planned(auxiliary={"dler": f"{cloud.services.url}/files/dler.nc"}) as (run, plan, _),
    ):
        download_once(run, "dler")
        path = run.map_paths(plan.orbits[0])["dler"]
    assert record_of(path)
    with open_netcdf(path) as file:
        chosen = select_month(file["minimum_LER_clear"], 8)
    assert chosen == {"month": 7 if of_earlier_release else 4}


@pytest.mark.parametrize("pattern", FILES)
def test_real_products_can_be_read_from_partial_copies(cloud, shared, pattern):
    (path,) = (shared / "reference/s5p").glob(pattern)
    cloud.services.files["real"], copy = path.read_bytes(), cloud.folder / path.name
    read = partial(read_swath, product=Product(FILES[pattern][0]))
    offer, web = download.Offer(f"{cloud.services.url}/files/real"), Web(NetworkSettings())
    download.download_netcdf(web, offer, copy, read, transfer.unseen, download.Parts(read))
    assert record_of(copy)
    xr.testing.assert_identical(read(copy), read(path))


def test_a_campaign_runs_on_keys_alone_and_fetches_again_only_for_another_region(
    cloud, monkeypatch
):
    campaign, services = SmallCampaign(cloud.folder / "campaign"), cloud.services
    campaign.folder.mkdir()
    settings = {"source": services.source(), "auxiliary": {"dler": None, "cams": None}}
    settings["period"] = {"start": DAY, "end": DAY}
    for scanline in (65, 20):
        services.requests.clear()
        campaign.configure(region=around(float(cloud.latitudes[scanline])), **settings).run()
        (bands,) = campaign.workdir.glob("scenes/**/*_bands.nc")
        assert scanline in read_dataset(bands, "bands")["scanline"]
        radiances = [one.sent_bytes for one in services.seen("store") if "_RA_" in one.argument]
        assert (
            0 < sum(radiances) < 0.3 * sum(p.stat().st_size for p in cloud.archive.glob("*_RA_*"))
        )
    for path in filter(lambda path: path.is_file(), campaign.workdir.rglob("*")):
        assert not any(key.encode() in path.read_bytes() for key in KEYS.values())

    services.requests.clear()
    for name in KEYS:
        monkeypatch.delenv(name)
    assert (campaign.run(), services.requests) == (set(), [])


def test_all_jobs_together_stay_under_2000_requests_a_minute(tmp_path):
    shares, times_s = [Share(tmp_path, 4) for _ in range(4)], []
    for number in range(2400):
        shares[number % 4].pace()
        times_s.append(clock.now_s())
    assert 60 < min(np.subtract(times_s[2000:], times_s[:-2000])) < 90


def test_many_scattered_spans_are_joined_across_the_smallest_gaps():
    starts = np.cumsum(np.arange(50_000, 53_000)).tolist()
    requests = as_requests((start, start + 10) for start in starts)
    assert len(requests) <= 1000
    assert (requests[0][0], requests[-1]) == (starts[0], (starts[-1], starts[-1] + 10))


def test_the_plan_says_what_keys_would_save_and_warns_of_the_quota(configure, granule, monkeypatch):
    (path,) = granule[0].glob(f"*{Product.BAND3}*")
    files = [InputFile(name=path.name, size_bytes=30 * 10**12)]
    config = configure(region={"west": 0, "east": 2, "south": 0, "north": 2})
    saving, warning = describe_transfer(config, files)
    assert "CDSE_S3_ACCESS_KEY" in saving
    assert "would save 29.4 TB" in saving
    assert "quota of 12.0 TB" in warning
    monkeypatch.setenv("CDSE_S3_ACCESS_KEY", "any")
    assert len(describe_transfer(config, files)) == 1
