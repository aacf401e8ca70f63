"""The facts listed in the README of the shared real files."""

import numpy as np
import pytest

from saecore.analysis.geography import BoundaryFile
from saecore.analysis.rates import Neighbours
from saecore.geography.boundaries import open_boundaries
from saecore.geography.neighbours.loader import touching_features
from saecore.runtime import Cache
from tests.geography.maps import codes_of, matched, message, real_files_cache

BRAZIL = {"file": "brazil/municipios.geojson", "area": "id", "name": "name"}
PERU = {"file": "peru/peru_distrital_simple.geojson", "area": "IDDIST", "name": "NOMBDIST"}
PORTUGAL = {"file": "portugal/admin-areas.topojson", "area": "id"}
DOMINICAN = {"file": "microdata/dom_provinces/DOM.shp", "area": "dam"}


@pytest.fixture
def real_cache(tmp_path_factory):
    return real_files_cache(tmp_path_factory)


@pytest.fixture
def match(shared, real_cache):
    def match(boundaries=None, **tables):
        def located(section):
            return section and section | {"file": shared / "data" / section["file"]}

        return matched(
            real_cache, located(boundaries), **{key: located(one) for key, one in tables.items()}
        )

    return match


@pytest.fixture
def layer(shared, real_cache):
    return lambda file, **settings: open_boundaries(
        BoundaryFile(file=shared / "data" / file, **settings), real_cache
    )


@pytest.mark.parametrize(
    ("file", "column", "features", "repaired", "pairs", "islands"),
    [
        (BRAZIL["file"], "id", 5564, 48, 16475, {"2605459", "3520400"}),
        ("brazil/pb_municipios.zip", "CD_GEOCODM", 223, 0, 576, set()),
        (PERU["file"], "IDDIST", 1834, 0, 5364, {"211302"}),
        ("spain/spain-provinces.geojson", "cod_prov", 52, 1, 111, {"07", "35", "38", "51", "52"}),
        ("portugal/nuts3.geojson", "id", 25, 0, 47, {"PT200", "PT300"}),
        (DOMINICAN["file"], "dam", 32, 0, 72, set()),
    ],
)
def test_features_repairs_and_neighbours(
    layer, real_cache, file, column, features, repaired, pairs, islands
):
    found = layer(file)
    assert found.rows == found.column(column).distinct == features
    assert [warning.values["count"] for warning in found.warnings] == [repaired] * bool(repaired)
    touching, snapped = touching_features(found, Neighbours(), Cache(real_cache))
    assert len(touching) - snapped == pairs
    codes = found.text(column)
    assert set(codes[found.drawn()]) - set(codes[touching.ravel()]) == islands


@pytest.mark.parametrize(
    ("snap", "rule", "expected"), [(0, "queen", 0), (1.5, "queen", 9), (1.5, "rook", 9)]
)
def test_snapping_gives_brasilia_its_neighbours(layer, real_cache, snap, rule, expected):
    found = layer("brazil/goias_df_unrounded.geojson")
    assert (found.rows, message(found.warnings, "repaired-outlines").values["count"]) == (247, 2)
    touching, _ = touching_features(found, Neighbours(snap=snap, rule=rule), Cache(real_cache))
    assert (found.text("id")[touching] == "5300108").sum() == expected


def test_ibges_latin1_shapefile(match):
    paraiba = {"file": "brazil/pb_municipios.zip", "area": "CD_GEOCODM", "name": "NM_MUNICIP"}
    places = match(
        paraiba, counts={"file": "brazil/homicides_2008.csv", "area": "code", "name": "name"}
    )
    assert places.areas.loc["2500106", "name"] == "ÁGUA BRANCA"
    assert (places.boundaries.reading["crs"], places.report[0].matched) == ("EPSG:4674", 223)
    assert codes_of(places.warnings) == ["no-outline"]


def test_sao_paulo_has_no_prj(match):
    section = {"file": "formats/sao_paulo_subprefeituras.zip", "area": "sp_codigo"}
    display = match(section).display
    assert (len(display), display.crs) == (32, None)
    assert display.total_bounds == pytest.approx([313_435, 7_343_789, 360_663, 7_416_202], abs=1)
    placed = match(section | {"crs": "EPSG:29193"}).display
    assert placed.total_bounds == pytest.approx([-46.83, -24.01, -46.37, -23.36], abs=0.01)


def test_portugals_levels_are_told_apart(layer, match, tmp_path):
    assert layer(PORTUGAL["file"], filter={}).rows == 372
    guessed = layer(PORTUGAL["file"])
    assert (guessed.rows, guessed.reading["filter"]) == (308, {"type": "concelho"})
    assert "several-levels" in codes_of(guessed.warnings)
    for level, count in {"distrito": 29, "nut3": 25, "nut2": 7, "nut1": 3}.items():
        assert layer(PORTUGAL["file"], filter={"type": level}).rows == count

    for codes, drawn in ((layer("portugal/nuts3.geojson").text("id"), 25), (["0101", "1106"], 308)):
        path = tmp_path / f"{drawn}.csv"
        path.write_text("code,n\n" + "".join(f"{code},1\n" for code in codes), encoding="utf-8")
        places = match(PORTUGAL, counts={"file": path, "area": "code"})
        assert (places.report[0].matched, len(places.drawn)) == (len(codes), drawn)


@pytest.mark.parametrize(
    ("boundaries", "file", "area", "both", "only_table"),
    [
        (BRAZIL, "brazil/population_08_18.csv", "MUNCOD", 5564, 1),
        (BRAZIL, "brazil/tabnet_suicide_2008.csv", "Município", 2696, 10),
        (BRAZIL, "brazil/tabela1378.xlsx", "Cód.", 5564, 6),
        (BRAZIL, "brazil/estimativa_dou_2019.xls", ("COD. UF", "COD. MUNIC"), 5564, 6),
        (PERU, "peru/pobreza2018.csv", "ubigeo", 1832, 42),
        (PERU, "peru/ubigeo_distrito.csv", "inei", 1834, 58),
        (PERU, "peru/minam_valorizacion_residuos.csv", "UBIGEO", 1832, None),
        (DOMINICAN, "microdata/dominican_households_2021.csv", "dam_ee", 32, 0),
        (PERU | {"area": "IDPROV", "name": None}, "formats/provinciasPeru.dbf", "IDPROV", 195, 1),
    ],
)
def test_match_counts(match, boundaries, file, area, both, only_table):
    places = match(boundaries, counts={"file": file, "area": area})
    [pair] = places.report
    assert pair.matched == both
    assert only_table in (None, len(pair.only_right))
    assert places.faults == ()
    assert "names-disagree" not in codes_of(places.warnings)


def test_perus_districts_without_an_outline_or_a_row(match):
    places = match(PERU, areas={"file": "peru/pobreza2018.csv", "area": "ubigeo"})
    assert places.report[0].only_left == ("160109", "160114")
    assert len(places.drawn) == 1826
    assert {"150137", "070105"} <= set(places.areas.index) - set(places.drawn)
    assert message(places.warnings, "no-outline").values["count"] == 42 + 8


@pytest.mark.parametrize("name", ["distrito", None])
def test_reniec_codes_are_doubted(match, name):
    places = match(PERU, areas={"file": "peru/ubigeo_distrito.csv", "area": "reniec", "name": name})
    doubt = message(places.warnings, "names-disagree")
    # 975 are the wrong district; a few of those have a name much like the right one's.
    assert doubt.values["matched"] == 1085
    assert 950 < doubt.values["count"] <= 975


@pytest.mark.parametrize(
    ("boundaries", "file", "names", "codes", "least"),
    [
        (PERU, "peru/ubigeo_distrito.csv", ("departamento", "provincia", "distrito"), "inei", 1800),
        (
            BRAZIL,
            "brazil/estimativa_dou_2019.xls",
            ("UF", "NOME DO MUNICÍPIO"),
            ("COD. UF", "COD. MUNIC"),
            5500,
        ),
    ],
)
def test_names_within_parents_find_the_areas_that_codes_do(
    match, boundaries, file, names, codes, least
):
    places = match(
        boundaries, named={"file": file, "area": names}, coded={"file": file, "area": codes}
    )
    by_name, by_code = places.codes("named"), places.codes("coded")
    on_map = np.isin(by_name, places.codes("boundaries"))
    assert on_map.sum() > least
    assert list(by_name[on_map]) == list(by_code[on_map])


def test_brazils_namesakes_are_not_guessed(match):
    places = match(BRAZIL, counts={"file": "brazil/homicides_2008.csv", "area": "name"})
    assert places.report[0].matched == 5564 - 508
    assert codes_of(places.faults) == ["ambiguous-areas"]


def test_spains_provinces_match_as_numbers_though_many_names_differ(match):
    spain = {"file": "spain/spain-provinces.geojson", "area": "cod_prov", "name": "name"}
    survey = {
        "file": "../reference/spain-income/province_sizes.csv",
        "area": "prov",
        "name": "provlab",
    }
    places = match(spain, survey=survey)
    assert places.report[0].matched == 52
    assert codes_of(places.warnings) == ["repaired-outlines"]


def test_ghanas_districts_are_numbered_within_their_region(match):
    direct = {"file": "formats/direct_glss7.dta", "area": "district"}
    census = {"file": "formats/FHcensus_district.dta", "area": ("region", "district")}
    for places in (match(areas=direct, other=census), match(areas=direct, census=census)):
        assert (places.report[0].matched, len(places.areas)) == (214, 216)
    assert codes_of(match(areas=direct, census=census | {"area": "district"}).faults) == [
        "no-common-area"
    ]


def test_the_dominican_survey_lacks_twelve_municipalities(match):
    [pair] = match(
        survey={"file": "microdata/dominican_households_2021.csv", "area": "dam2"},
        census={"file": "microdata/dominican_census_cells.csv", "area": "dam2"},
    ).report
    assert (pair.left, pair.matched, len(pair.only_left), pair.only_right) == (
        "census",
        143,
        12,
        (),
    )
