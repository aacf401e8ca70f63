import numpy as np
import pandas as pd
import pyreadstat
import pytest

from saecore import InputError
from saecore.analysis import TableFile
from saecore.geography.spelling import code_key, tidy
from saecore.prepare import preview, recipes, rows
from saecore.prepare.keys import code_keys
from saecore.tables import open_table
from tests.prepare.making import cells, finding, found, inputs, prepared, refused

PERSONS = {
    "home": ["02", "01", "1", "02", "03"],
    "role": [2, 1, 2, 1, 2],
    "age": [8, None, 30, 41, 70],
    "pay": [None, 0.1, 0.2, 5.5, None],
}


def test_a_join_keeps_every_row_and_accounts_for_the_rest():
    left = {"mun": ["07", "01", None, "9", "1"], "size": [1, 2, 3, 4, 5]}
    right = {"code": [1, 7, 8, 8, None], "size": [10, 70, 80, 81, 0]}
    table = prepared(left, {"join": "other", "on": {"mun": "code"}}, other=right)
    assert cells(table) == {
        "mun": left["mun"],
        "size": ["1", "2", "3", "4", "5"],
        "size_other": ["70", "10", None, None, "10"],
    }
    assert found(table) == {"columns-in-both": 0, "unmatched-rows": 2, "unused-rows": 3}
    assert finding(table, "unmatched-rows").examples == ("–", "9")


def test_a_join_that_would_multiply_rows_is_refused():
    message = refused(
        "join-multiplies", {"home": [1, 2, 3]}, {"join": "p", "on": "home"}, p=PERSONS
    )
    assert "Repeated keys: 2, such as “02”, “01”" in message


def test_keys_match_as_area_codes_do():
    import pyarrow as pa

    texts = ["007", "0", "00", "5001.0", "'05", "Ab1", "0A", "São  Paulo", "1-2", "-1", "1.50"]
    assert code_keys(pa.array(texts)).to_pylist() == [code_key(tidy(text)) for text in texts]
    long = ["12345678901234567891", "12345678901234567892"]
    table = prepared({"id": long}, {"join": "o", "on": "id"}, o={"id": long[::-1], "v": [2, 1]})
    assert cells(table)["v"] == ["1", "2"]


def test_summaries():
    formulas = {
        "size": "count()",
        "young": "mean(age < 15)",
        "pay": "sum(pay)",
        "heads_pay": "sum(pay, role = 1)",
        "heads_age": "first(age, role = 1)",
        "per_head": "round(pay / size, 2)",
        "oldest": "max(age, role = 2)",
        "adults": "max(count(age > 40), 1)",
    }
    table = prepared(PERSONS, {"summarise": formulas, "by": ["home"]})
    assert cells(table) == {
        "home": ["01", "02", "03"],
        "size": ["2", "2", "1"],
        "young": ["0", "0.5", "0"],
        "pay": [str(0.1 + 0.2), "5.5", None],
        "heads_pay": ["0.1", "5.5", "0"],
        "heads_age": [None, "41", None],
        "per_head": ["0.15", "2.75", None],
        "oldest": ["30", "8", "70"],
        "adults": ["1", "1", "1"],
    }
    assert finding(table, "no-first-row").examples == ("03",)
    assert cells(prepared(PERSONS, {"summarise": {"n": "count()"}})) == {"n": ["5"]}
    refused("not-summarised", PERSONS, {"summarise": {"a": "age"}, "by": "home"})
    refused("name-taken", PERSONS, {"summarise": {"home": "count()"}, "by": "home"})


def test_a_sum_does_not_depend_on_the_order_of_rows():
    values = np.random.default_rng(1).lognormal(5, 3, 2000)
    sums = [prepared({"v": v}, {"summarise": {"s": "sum(v)"}}) for v in (values, np.sort(values))]
    assert cells(sums[0]) == cells(sums[1])
    assert float(cells(sums[0])["s"][0]) == pytest.approx(values.sum(), rel=1e-14)


def test_keep_counts_the_rows_that_it_cannot_decide():
    table = prepared(PERSONS, {"keep": "age >= 30"})
    assert cells(table)["age"] == ["30", "41", "70"]
    assert (table.accounts[-1].rows_in, table.accounts[-1].rows_out) == (5, 3)
    assert found(table) == {"undecided-rows": 1}


def test_recode():
    table = prepared(
        {"age": [-1, 0, 14, 15, 99, None], "zone": ["01", "2", "3", "3", None, "1"]},
        {"recode": "age", "into": "band", "missing_codes": [99], "bands": [0, 15]},
        {"recode": "zone", "into": "urban", "values": {"1": 1, "2": 1}, "otherwise": 0},
        {"recode": "zone", "values": {"1": "city"}},
        {"compute": {"named": "label(band)"}},
        {"drop": "age"},
    )
    assert cells(table) == {
        "zone": ["city", "2", "3", "3", None, "city"],
        "band": [None, "0", "0", "15", None, None],
        "urban": ["1", "1", "0", "0", None, "1"],
        "named": [None, "0–14", "0–14", "15+", None, None],
    }
    assert found(table).items() >= {"recoded-missing": 1, "below-bands": 1}.items()


def test_columns_become_rows():
    wide = {"cod": [1, 2], "hom05": [5, 6], "hom90": [3, 4], "pob90": [30, 40], "pob05": [50, None]}
    table = prepared(wide, {"to_rows": {"events": "hom*", "people": ["pob90", "pob05"]}})
    assert cells(table) == {
        "cod": ["1", "1", "2", "2"],
        "year": ["1990", "2005", "1990", "2005"],
        "events": ["3", "5", "4", "6"],
        "people": ["30", "50", "40", None],
    }
    ages = prepared({"p_00": [1], "p_05": [2]}, {"to_rows": {"n": "p_*"}, "into": "age"})
    assert cells(ages) == {"age": ["00", "05"], "n": ["1", "2"]}


def test_files_are_stacked_by_name(tmp_path):
    for year, text in {"a": "Año;v;w\n01;1,5;x\n", "b": "v,ano\n2.25,7\n"}.items():
        (tmp_path / year).mkdir()
        (tmp_path / year / "data.csv").write_text(text, encoding="utf-8")
    recipe = {"files": ["a/data.csv", "b/data.csv"], "source_column": "from"}
    recipe["steps"] = [{"stack": "more"}, {"rename": {"v": "file"}}]
    with inputs({"out": recipe}, tmp_path, more={"v": [1.234]}) as given:
        table, imported = preview("out", given), open_table(TableFile(table="out"), given)
        assert imported.numbers("file").tolist() == [1.5, 2.25, 1.234]
    assert cells(table)["Año"] == ["01", "7", None]
    assert cells(table)["from"] == ["a/data.csv", "b/data.csv", None]
    assert [warning.code for warning in imported.warnings] == ["columns-not-in-all"] * 2


def test_labels_survive(tmp_path):
    pyreadstat.write_sav(
        pd.DataFrame({"home": [1, 1, 2], "sex": [2, 1, 1]}),
        tmp_path / "persons.sav",
        column_labels={"sex": "Sexo"},
        variable_value_labels={"sex": {1: "Hombre", 2: "Mujer"}},
    )
    summary = {"head": "first(sex)", "women": 'count(sex = "Mujer")'}
    steps = [{"join": "homes", "on": "home"}, {"keep": "home < 3"}, {"rename": {"head": "jefe"}}]
    all_recipes = {
        "homes": {"file": "persons.sav", "steps": [{"summarise": summary, "by": "home"}]},
        "out": {"file": "persons.sav", "steps": steps},
    }
    with inputs(all_recipes, tmp_path) as given:
        table = open_table(TableFile(table="out"), given)
        assert table.numbers("women").tolist() == [1, 1, 0]
    for name in ("sex", "jefe"):
        assert table.column(name).label == "Sexo"
        assert table.column(name).value_labels == {"1": "Hombre", "2": "Mujer"}


def test_a_table_with_no_rows_left_names_the_step():
    steps = [{"keep": "age > 99"}, {"summarise": {"n": "count()"}, "by": "home"}]
    steps.append({"join": "data", "on": "home"})
    with (
        inputs({"out": {"table": "data", "steps": steps}}, data=PERSONS) as given,
        pytest.raises(InputError, match="step 1: No row is left"),
    ):
        open_table(TableFile(table="out"), given)


def test_a_preview_is_of_a_sample_until_the_steps_have_run(monkeypatch):
    monkeypatch.setattr(recipes, "_SAMPLE_ROWS", (3, 3))
    steps = [{"compute": {"old": "age > 40"}}, {"summarise": {"n": "count()"}}]
    with inputs({"out": {"table": "data", "steps": steps}}, data=PERSONS) as given:
        assert preview("out", given, steps=0).rows == 5
        first = preview("out", given, steps=1, rows=2)
        assert (first.sample, first.rows, len(first.head), len(first.accounts)) == (True, 3, 2, 2)
        assert preview("out", given).sample
        open_table(TableFile(table="out"), given)
        assert not preview("out", given).sample
        assert cells(preview("out", given)) == {"n": ["5"]}


def test_stopping_a_job_is_not_taken_for_a_fault_of_the_database():
    class Stopped(Exception):
        pass

    calls = []

    def progress(*_):
        calls.append(1)
        raise Stopped

    steps = [{"summarise": {"n": "count()"}, "by": "home"}]
    with inputs({"out": {"table": "data", "steps": steps}}, data=PERSONS) as given:
        open_table(TableFile(table="data"), given)
        with pytest.raises(Stopped):
            preview("out", given, progress=progress)
        assert len(calls) == 1
        assert preview("out", given).rows == 3


def random_step(rng, frame, lookup, name):
    """A step, and what pandas makes of it."""
    a, b = rng.choice([each for each in frame if each != "k"], 2)
    limit = float(rng.integers(-2, 3))
    match rng.integers(7):
        case 0:
            ratio = frame[a] / frame[b].where(frame[b] != 0) + limit
            return {"compute": {name: f"{a} / {b} + {limit}"}}, frame.assign(**{name: ratio})
        case 1:
            chosen = frame[a].where(frame[b] > limit, frame[b].fillna(1)).where(frame[b].notna())
            formula = f"if_else({b} > {limit}, {a}, coalesce({b}, 1))"
            return {"compute": {name: formula}}, frame.assign(**{name: chosen})
        case 2:
            kept = (frame[a] >= limit + 0.0123) | frame[b].isna()
            return {"keep": f"{a} >= {limit + 0.0123} or is_missing({b})"}, frame[kept]
        case 3:
            groups = frame.groupby("k", dropna=False)
            made = {
                f"{name}n": groups.size(),
                f"{name}s": groups[a].sum(min_count=1),
                f"{name}m": groups[b].mean(),
                f"{name}x": groups[a].max(),
                f"{name}f": groups[b].first(skipna=False),
            }
            formulas = ["count()", f"sum({a})", f"mean({b})", f"max({a})", f"first({b})"]
            step = {"summarise": dict(zip(made, formulas, strict=True)), "by": "k"}
            return step, pd.DataFrame(made).reset_index()
        case 4 if "z" not in frame:
            keyed = lookup.assign(k=lookup["k"].astype(float))
            return {"join": "lookup", "on": "k"}, frame.merge(keyed, how="left", on="k")
        case 5:
            bands = pd.cut(frame[a], [-1.0123, 1.0123, np.inf], right=False, labels=False)
            step = {"recode": a, "into": name, "bands": [-1.0123, 1.0123], "band_names": [0, 1]}
            return step, frame.assign(**{name: bands})
    stacked = pd.concat([frame, lookup.assign(k=lookup["k"].astype(float))])
    return {"stack": "lookup"}, stacked


@pytest.mark.parametrize("seed", range(12))
def test_random_recipes_agree_with_pandas(seed, monkeypatch):
    monkeypatch.setattr(rows, "_BATCH_ROWS", 23)
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(
        {"k": rng.integers(9, size=50), "a": rng.integers(-3, 4, 50), "b": rng.normal(size=50)}
    ).mask(rng.random((50, 3)) < 0.15)
    lookup = pd.DataFrame({"k": [f"{k:02}" for k in rng.permutation(11)[:7]], "z": rng.random(7)})
    steps, expected = [], data
    for place in range(5):
        step, expected = random_step(rng, expected.reset_index(drop=True), lookup, f"c{place}")
        steps.append(step)
    made = prepared(data, *steps, lookup=lookup).head.astype(float)
    pd.testing.assert_frame_equal(
        made, expected.reset_index(drop=True).astype(float), rtol=1e-10, check_column_type=False
    )
