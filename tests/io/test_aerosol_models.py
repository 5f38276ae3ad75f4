import pytest

from tests.support import cli, set_aerosol
from tropomi_aot.core.constants import AerosolType
from tropomi_aot.core.errors import InputError
from tropomi_aot.io.ancillary.aerosol_models import find_model, read_models
from tropomi_aot.io.products.aer_ot import read_product
from tropomi_aot.lut.cache import model_id

HAZE = """\
model,subtype,shape,real_index,imaginary_index_354,imaginary_index_388,imaginary_index_416,\
imaginary_index_440,imaginary_index_494,fine_radius_um,fine_geometric_std,coarse_radius_um,\
coarse_geometric_std,coarse_number_fraction
haze,1,sphere,1.4,0,0,0,0,0,0.088,1.499,0.5,2.1,0
haze,2,sphere,1.4,0.01,0.01,0.01,0.01,0.01,0.088,1.499,0.5,2.1,0
"""


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "models.csv").write_text(text, encoding)
    return read_models(tmp_path / "models.csv")


def test_a_table_saved_by_a_european_spreadsheet_is_the_same(tmp_path):
    saved = (
        "My models;;\n\n"
        + HAZE.upper().replace(",", ";").replace(".", ",").replace("\n", "\r\n")
        + ";;;\n"
    )
    assert read(tmp_path, saved, "utf-16") == read(tmp_path, HAZE)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_model_is_found_however_its_name_is_spelt(tmp_path, encoding):
    pasted = "```\n" + HAZE.replace("haze", "Brume d Été").replace("real_", "Real-") + "```\n"
    read(tmp_path, pasted, encoding)
    plain, loud = (
        find_model(name, tmp_path / "models.csv", "") for name in ("brume_d_ete", "BRUME D ÉTÉ")
    )
    assert plain == loud
    assert plain.subtypes == read(tmp_path, HAZE)["haze"].subtypes


@pytest.mark.parametrize(("encoding", "name"), [("gbk", "城市气溶胶"), ("cp1251", "дымка")])
def test_a_model_may_be_named_in_any_script_and_code_page(tmp_path, encoding, name):
    read(tmp_path, HAZE.replace("haze", name), encoding)
    model = find_model(name, tmp_path / "models.csv", "")
    assert model.subtypes == read(tmp_path, HAZE)["haze"].subtypes
    assert model_id(model).isascii()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("haze,2", "haze,3", "numbered from 1 without a gap; it has 1, 3"),
        ("haze,2", "haze,1", "line 3: 'haze' has subtype 1 twice"),
        ("2,sphere", "2,cube", "line 3: shape is 'cube'"),
        ("2,sphere", "2,spheroid", "differ in shape"),
        ("1.4,0.01", "1.4,-0.01", "line 3: an imaginary index must lie"),
        ("0.088", "88", "line 2: fine_radius_um"),
        ("1.499", "n/a", "line 2: fine_geometric_std is 'n/a'"),
        (",2.1,0\nhaze", "\nhaze", "line 2: expected one value in each"),
        ("fine_radius_um", "radius", "one column named fine_radius_um"),
        ("subtype", "kind", "no header line"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=f"models.csv: .*{cause}"):
        read(tmp_path, HAZE.replace(old, new))


def test_a_header_alone_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"models\.csv: has a header but no models"):
        read(tmp_path, HAZE.partition("haze,1")[0])


def test_an_unknown_model_lists_the_known_ones():
    with pytest.raises(
        InputError, match=r"aerosol_models\.smoke: there is no model 'soot'; there are dust"
    ):
        find_model("soot", None, "aerosol_models.smoke")


@pytest.mark.slow
def test_a_users_model_gets_its_own_table_and_is_retrieved_with(case):
    set_aerosol(case.truth, AerosolType.WEAKLY_ABSORBING, 0.8, subtype=3.5)  # an index of 0.005
    (case.folder / "models.csv").write_text(HAZE)
    config = case.campaign_file(aerosol_models={"table": "models.csv", "weakly_absorbing": "Haze"})
    result = cli("run", config, "--workdir", case.workdir)
    assert result.returncode == 0, result.stderr
    (path,) = case.workdir.glob("results/l2/**/*.nc")
    product = read_product(path, ["aerosol_subtype", "aerosol_optical_thickness"])
    assert 1 < product["aerosol_subtype"].median() < 2  # the built-in model would give 3.5
    case.assert_recovered(product, tolerance=0.3)
