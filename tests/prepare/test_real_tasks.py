"""From untouched files of statistical offices to their checked figures."""

import pytest

import saecore
from saecore.analysis import TableFile
from saecore.prepare import count_events, propose
from saecore.tables import open_table
from tests.prepare.making import inputs


def run(folder, cache=None, **settings):
    return saecore.run(saecore.Analysis.from_dict(settings, folder=folder), cache=cache)


def figures(result, level, indicator, **where):
    rows = result.estimates
    for column, value in {"level": level, "indicator": indicator, **where}.items():
        rows = rows[rows[column] == value]
    return rows.set_index("area")["estimate"].dropna()


def test_mexicos_four_files_give_its_states(shared, tmp_path):
    folder, keys = shared / "data/mexico", ["folioviv", "foliohog"]
    files = {"dwellings": "viviendas", "homes": "hogares", "incomes": "ingreso_deflactado16"}
    recipes = {name: {"file": f"{file}.rds"} for name, file in files.items()}
    recipes["members"] = {"file": "ic_rezedu16.rds"}
    with inputs({}, cache=tmp_path) as given:
        proposal = propose(
            {n: open_table(TableFile(file=folder / r["file"]), given) for n, r in recipes.items()}
        )
    steps = proposal.recipes["combined"]["steps"]
    assert proposal.recipes["combined"]["table"] == "homes"
    assert {step["join"]: step["on"] for step in steps} == {
        "combined_members": keys,
        "incomes": keys,
        "dwellings": ["folioviv"],
    }
    formulas = {
        "income": "coalesce(ing_mon, 0) / members_rows",
        "state": "left(ubica_geo, 2)",
        "line": "if_else(tam_loc = 4, 1715.57, 2660.40)",
    }
    steps.append({"compute": formulas})
    survey = {"area": "state", "welfare": "income", "size": "members_rows", "weight": "factor"}
    result = run(
        folder,
        tmp_path,
        methods=["direct"],
        prepare=recipes | dict(proposal.recipes),
        survey={"table": "combined", **survey},
        indicators={"line": "line"},
    )
    states = figures(result, "area", "fgt0")
    assert len(states) == 32
    expected = [0.842904, 0.432158, 0.280883]
    assert states[["07", "09", "19"]].tolist() == pytest.approx(expected, abs=1e-6)
    assert figures(result, "total", "fgt0").item() == pytest.approx(0.598591, abs=1e-6)


def test_colombias_police_register_gives_antioquias_rates(shared):
    steps, counts = count_events(
        "CODIGO DANE",
        victims="CANTIDAD",
        date="FECHA HECHO",
        only=["left(pad([CODIGO DANE], 8), 2) = 5"],
    )
    people = {"area": "Código DANE del Municipio", "population": "Personas"}
    result = run(
        shared / "data/colombia",
        methods=["crude", "global-eb"],
        prepare={"e": {"files": ["homicidios_2019.xlsx", "homicidios_2020.xlsx"], "steps": steps}},
        counts={"table": "e", "area_digits": 5, **counts},
        population={"file": "poblacion-antioquia.xlsx", **people},
    )
    for year, medellin, taraza, none in (
        ("2019", 23.0123, 281.9276, 9),
        ("2020", 14.5258, 234.1331, 8),
    ):
        crude, smooth = (
            figures(result, "area", "rate", method=method, period=year).rename(int)
            for method in ("crude", "global-eb")
        )
        assert (len(crude), (crude == 0).sum()) == (125, none)
        assert [crude[5001], smooth[5790]] == pytest.approx([medellin, taraza], abs=1e-4)


def test_colombias_wide_table_gives_a_row_for_each_year(shared):
    steps = [
        {"drop": "tas*"},
        {"to_rows": {"events": "hom*", "people": "pob*"}},
        {"keep": 'departamento = "Antioquia" and year = 2013'},
    ]
    recipe = {"file": "homicidios.1990.a.2013.csv", "steps": steps}
    with inputs({"t": recipe}, shared / "data/colombia") as given:
        table = open_table(TableFile(table="t"), given)
        assert [table.numbers(name).sum() for name in ("events", "people")] == [2521, 6_299_990]


def test_guatemalas_files_give_its_municipalities(shared):
    folder = shared / "data/guatemala"
    covariates = "mun_moto mun_techo_adec mun_urban mun_p_primaria mun_electricidad "
    covariates += "depto_jefe_secundaria depto_uso_celular depto_p_hombre depto_p_cuentaprop"
    join = {"join": "direct", "on": "mun", "bring": ["dir_mean", "dir_var"]}
    result = run(
        folder,
        methods=["fay-herriot"],
        prepare={
            "direct": {
                "file": "direct.dta",
                "steps": [{"keep": 'area = "mun" and indicator = "fgt0"'}],
            },
            "all": {"file": "FHcensus_mun.dta", "steps": [join]},
        },
        areas={"table": "all", "area": "mun", "estimate": "dir_mean", "variance": "dir_var"},
        model={"covariates": covariates.split()},
    )
    areas = result.estimates.query("level == 'area'")
    assert areas["estimate"].notna().sum() == 340
    assert areas["estimate"].between(0, 1.1).all()


def test_fixed_width_and_dbc_files_can_be_prepared(shared):
    means = {"mean": "sum(VD4020 * V1028) / sum(V1028, not is_missing(VD4020))"}
    recipes = {
        "pnad": {"file": "pnadc_example.txt", "dictionary": "pnadc_dictionary.xls"},
        "states": {"table": "pnad", "steps": [{"summarise": means, "by": "UF"}]},
        "brazil": {"table": "pnad", "steps": [{"summarise": means}]},
        "sids": {"file": "sids.dbc", "steps": [{"summarise": {"rate": "sum(SID74) / sum(BIR74)"}}]},
    }
    with inputs(recipes, shared / "data/formats") as given:
        made = {name: open_table(TableFile(table=name), given) for name in [*recipes][1:]}
        assert made["states"].rows == 27
        assert made["brazil"].numbers("mean").item() == pytest.approx(2039.922, abs=1e-3)
        assert made["sids"].numbers("rate").item() == pytest.approx(667 / 329_962)


def test_the_dominican_census_cells_add_up_by_province(shared):
    steps = [{"compute": {"p": "left(dam2, 3)"}}, {"summarise": {"n": "sum(n)"}, "by": "p"}]
    recipe = {"file": "dominican_census_cells.csv", "steps": steps}
    with inputs({"t": recipe}, shared / "data/microdata") as given:
        people = open_table(TableFile(table="t"), given).numbers("n")
    assert (len(people), people.sum()) == (32, 9_445_281)
