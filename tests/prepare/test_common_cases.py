import pandas as pd
import pytest

import saecore
from saecore.analysis import TableFile, read_toml
from saecore.examples import write_example
from saecore.prepare import condition, count_events, propose, to_households
from saecore.tables import open_table
from tests.prepare.making import cells, inputs, prepared


def test_persons_become_households_with_totals_shares_and_the_heads_values():
    persons = {
        "home id": [1, 1, 1, 2],
        "role": [2, 1, 3, 1],
        "age": [30, 35, 4, 12],
        "pay": [100, 260, 0, 50],
        "prices": [2, 2, 2, 1],
    }
    child = condition("age", ranges=[(None, 13)])
    steps = to_households(
        ["home id"],
        same=["prices"],
        totals=["pay"],
        counts={"children": child},
        shares={"young": child},
        head=condition("role", [1]),
        of_head=["age"],
    )
    table = prepared(persons, *steps).head.astype(float)
    assert table[["pay", "persons", "children"]].to_numpy().tolist() == [[360, 3, 1], [50, 1, 1]]
    assert table["head_age"].tolist() == [35, 12]
    assert table["young"].tolist() == pytest.approx([1 / 3, 1])


def test_deaths_become_counts_of_homicides():
    deaths = {"mun": [1, 1, 1, 2], "day": ["01022020"] * 4, "age": [20, 29, 20, 70]}
    deaths["cause"] = ["X850", "Y099", "Y100", "X95"]
    only = [condition("cause", ranges=[("X85", "Y09")])]
    steps, _ = count_events("mun", date="day", monthly=True, only=only, age="age")
    assert cells(prepared(deaths, *steps)) == {
        "mun": ["1", "2"],
        "period": ["2020-02"] * 2,
        "age_band": ["15", "60"],
        "events": ["2", "1"],
    }


def test_the_example_gives_what_pandas_does_and_its_files_are_linked(tmp_path):
    result = saecore.run(path := write_example("raw-files", tmp_path))
    homes = pd.read_csv(tmp_path / "dwellings.csv", index_col="home")
    size = pd.read_csv(tmp_path / "persons.csv").groupby("home").size()
    income = pd.read_csv(tmp_path / "incomes.csv", index_col="home_id")["income"]
    poor = income.reindex(homes.index, fill_value=0) / size < homes["zone"].map({1: 600, 2: 450})
    people = homes["weight"] * size
    total = result.estimates.query("level == 'total' and indicator == 'fgt0'")["estimate"]
    assert total.item() == pytest.approx(people[poor].sum() / people.sum())

    files = [recipe["file"] for recipe in read_toml(path)["prepare"].values()]
    with inputs({}) as given:
        tables = {name[:-4]: open_table(TableFile(file=tmp_path / name), given) for name in files}
        proposal = propose(tables | {"more": tables["persons"]})
    actions = {"persons": "summarise", "incomes": "join", "dwellings": "main", "more": "stack"}
    assert proposal.actions == actions
    assert {"join": "incomes", "on": {"home": "home_id"}} in proposal.recipes["combined"]["steps"]
