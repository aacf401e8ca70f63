import random

import pandas as pd
import pytest

from saecore import InputError
from saecore.prepare import FUNCTIONS, preview, quote_name, quote_value
from saecore.prepare.dates import read_date
from saecore.prepare.work import connect
from tests.prepare.making import cells, finding, found, inputs, prepared, refused

DATA = {
    "x": [1.5, -4.0, None],
    "n": [2, 0, 3],
    "code": ["05001", "11001", None],
    "Año de alta": ["a", "7", "Ñ"],
    "cause": ["X850", "Y099", "Y10"],
}
EXPECTED = {
    "1 + 2 * 3 ^ 2 - 8 / 4 / 2": ["18"] * 3,
    "-2 ^ 2 + 2 ^ -1 + 2 ^ 3 ^ 2": ["508.5"] * 3,
    "x / n": ["0.75", None, None],
    "(x > 0) + (n <> 0) + (n == 2)": ["3", "0", None],
    "x > 0 OR n = 3": ["1", "0", "1"],
    "not x > 0 and n != 3": ["0", "1", "0"],
    "code in (5001, 7)": ["1", "0", None],
    'code not in ("5001")': ["0", "1", None],
    "left(code, 2) = 5": ["1", "0", None],
    'left(code, 2) = "5"': ["1", "0", None],
    '"9" < left(code, 2)': ["0", "1", None],
    "[ano de alta] = 7": ["0", "1", "0"],
    'cause >= "X85" and cause <= "Y09"': ["1", "1", "0"],
    'cause > "Y09.0"': ["0", "1", "1"],
    'if_else(x > 0, "up", "down")': ["up", "down", None],
    "if_else(n = 0, missing(), n)": ["2", None, "3"],
    "coalesce(code, 0)": ["05001", "11001", "0"],
    "coalesce(x, n)": ["1.5", "-4", "3"],
    "is_missing(x)": ["0", "0", "1"],
    "max(x, 0) + min(n, 1, 5)": ["2.5", "0", None],
    "abs(x) + round(2.5) + round(1234, -2) + floor(x)": ["1205.5", "1203", None],
    "round(log(exp(x)), 6)": ["1.5", "-4", None],
    "log(n) > 0": ["1", None, "1"],
    "sqrt(-x)": [None, "2", None],
    "x ^ 0.5 > 1": ["1", None, None],
    "concat(right(code, 1), mid(code, 2, 2), '-', n)": ["150-2", "110-0", None],
    "pad(n, 3)": ["002", "000", "003"],
    "pad(code, 2)": ["05001", "11001", None],
    "mid(cause, 4, 1)": ["0", "9", None],
    "text(n * 1e6)": ["2000000", "0", "3000000"],
    "number([Año de alta]) + number('1,5')": [None, "8.5", None],
    "1e308 * n": [None, "0", None],
    " + ".join(["n"] * 300): ["600", "0", "900"],
}


def test_formulas_give_what_the_manual_says():
    table = prepared(DATA, {"compute": {f"f{at}": each for at, each in enumerate(EXPECTED)}})
    assert dict(zip(EXPECTED, [*cells(table).values()][len(DATA) :], strict=True)) == EXPECTED


def test_only_the_branch_in_use_is_counted():
    guarded = prepared(DATA, {"compute": {"y": "if_else(n = 0, 0, 1 / n)"}})
    assert found(guarded) == {}
    bare = prepared(DATA, {"compute": {"y": "1 / n", "z": "y * 2"}})
    assert found(bare) == {"division-by-zero": 1, "missing-values": 1}
    assert cells(bare)["z"][:2] == ["1", None]


def test_likely_slips_are_warned_of():
    data = {"code": ["8433000", "76109000"], "sex": ["Mujer", "MUJER"], "n": [1, 2]}
    formulas = {"a": "left(code, 5)", "b": 'sex = "MUJER"', "c": "if_else(n, 1, 0)"}
    table = prepared(data, {"compute": formulas})
    assert set(found(table)) == {"uneven-codes", "other-spelling", "loose-condition"}
    assert finding(table, "other-spelling").examples == ("Mujer",)
    assert found(prepared(data, {"compute": {"a": "left(pad(code, 8), 5)"}})) == {}


@pytest.mark.parametrize(
    ("formula", "code", "shown"),
    [
        ("1 + cuase", "missing-column", "the nearest are “cause”"),
        ("n + cod", "missing-column", "character 5 of the formula: n + ▶cod"),
        ("x * 1,5", "formula-syntax", "x * 1▶,5"),
        ("(x + 1", "formula-syntax", "(x + 1▶"),
        ("", "formula-syntax", "ends too soon"),
        ('cause = "X', "formula-syntax", "never closed"),
        ("1 < n < 3", "formula-syntax", "and, or, not"),
        ("si(x, 1, 2)", "unknown-function", "“if_else”"),
        ("left(code)", "formula-arguments", "left(x, 2)"),
        ("pad(code, 1e9)", "formula-count", "1 to 100"),
        ("x / sum(x)", "misplaced-summary", "“summarise”"),
        ("cause * 2", "not-a-number", "“X850”"),
        ('n = "two"', "text-against-number", "“two”"),
        ("n = 1 or 2", "not-a-condition", "or ▶2"),
        ('cause = ""', "compared-with-missing", "is_missing"),
        pytest.param("-" * 3000 + "1", "formula-too-deep", "50 levels", id="deep"),
        pytest.param("1+" * 3000 + "1", "formula-too-long", "4,000", id="long"),
    ],
)
def test_an_error_points_at_its_place(formula, code, shown):
    message = refused(code, DATA, {"compute": {"y": formula}})
    assert message.startswith("Table “out”, step 1: ")
    assert shown in message


def test_any_name_and_text_can_be_quoted():
    odd = ["and", "a]b", 'x"; DROP TABLE t; --', "1st", "v0", "place", "it's", "*", "{0}", "a\\"]
    formulas = {f"f{at}": f"concat({quote_name(n)}, {quote_value(n)})" for at, n in enumerate(odd)}
    table = prepared({name: ["é"] for name in odd}, {"compute": formulas}, {"select": "f*"})
    assert table.head.iloc[0].tolist() == [f"é{name}" for name in odd]
    assert [quote_value(each) for each in (3.0, -0.5, None)] == ["3", "-0.5", "missing()"]


@pytest.mark.parametrize(
    "written",
    [
        *("2019-03-25", "2019/3/25", "25/03/2019", "25.3.19", "25-Mar-19", "25MAR2019"),
        *("lunes, 25 de marzo de 2019", "25 de março de 2019", "March 25th, 2019"),
        *("43549", "43549.75", "25032019", "20190325"),
    ],
)
def test_dates_as_people_write_them(written):
    assert read_date(written)[0] == (2019, 3, 25)


def test_the_order_of_day_and_month():
    months = {"compute": {"m": "month(d)"}}

    def read(*dates, **recipe):
        return cells(prepared({"d": dates}, months, recipe=recipe))["m"]

    assert read("03/04/2020", "25/12/2020 10:30", "2020-07-01T01:00:00") == ["4", "12", "7"]
    assert read("03/04/2020", "12/25/2020") == ["3", "12"]
    assert read("03/04/2020", date_order="month-first") == ["3"]
    assert read(3042020, 1122020) == ["4", "12"]
    assert "“date_order”" in refused("unclear-dates", {"d": ["03/04/2020"]}, months)
    refused("mixed-dates", {"d": ["25/12/2020", "12/25/2020"]}, months)
    years = prepared({"d": ["03/04/2020", "31/02/2020", "soon"]}, {"compute": {"y": "year(d)"}})
    assert cells(years)["y"] == ["2020", None, None]
    assert finding(years, "not-dates").examples == ("31/02/2020", "soon")
    recent = prepared({"d": ["25/12/2019", "01/01/2020"]}, {"keep": 'd >= "2020-01-01"'})
    assert cells(recent) == {"d": ["01/01/2020"]}


def test_the_database_reaches_no_file_and_no_setting(tmp_path):
    import duckdb

    (tmp_path / "own.csv").write_text("a\n1\n")
    with connect() as database:
        with pytest.raises(duckdb.PermissionException):
            database.execute("SELECT * FROM read_csv(?)", [str(tmp_path / "own.csv")])
        with pytest.raises(duckdb.Error, match="locked"):
            database.execute("SET memory_limit = '9GB'")


def random_formula(rng, secret, depth=3):
    def below():
        return random_formula(rng, secret, depth - 1)

    if depth == 0 or rng.random() < 0.2:
        texts = ["", "2020-01-01", "X85", "7", "'", f"') || (FROM read_text('{secret}')) || ('"]
        leaves = [*map(quote_name, DATA), "0", "1", "2", "1e308", "9" * 20, "missing()"]
        return rng.choice([*leaves, *leaves, *map(quote_value, texts)])
    if rng.random() < 0.5:
        sign = rng.choice([*"+-*/^=<>", "<=", "<>", "and", "or", "and not"])
        return (
            f"({below()} {sign} {below()})"
            if rng.random() < 0.9
            else f"({below()} in ({below()}, 1))"
        )
    name = rng.choice([*FUNCTIONS, "sum", "mean", "first", "count", "read_text", "current_setting"])
    count = FUNCTIONS[name].least if name in FUNCTIONS else rng.randint(1, 2)
    counted = name in ("left", "right", "mid", "pad")
    return f"{name}({', '.join('2' if counted and at else below() for at in range(count))})"


def fuzz(seed, rounds, folder):
    """How many random formulas ran. The others must be refused with a message."""
    rng, secret, ran = random.Random(seed), folder / "secret.txt", 0
    secret.write_text("hidden words")
    recipes = {}
    for place in range(rounds):
        formula = random_formula(rng, secret)
        if rng.random() < 0.2:
            at = rng.randrange(len(formula))
            formula = formula[:at] + rng.choice("\"'[]();,\\\0%$é\ud800{") + formula[at + 1 :]
        summary = f"{rng.choice(['sum', 'mean', 'max', 'first', 'count', 'abs'])}({formula})"
        steps = [{"compute": {"y": formula}}, {"keep": formula}, {"summarise": {"y": summary}}]
        recipes[place] = {"out": {"table": "data", "steps": [rng.choice(steps)]}}
    for recipe in recipes.values():
        try:
            with inputs(recipe, cache=folder / "cache", data=pd.DataFrame(DATA)) as given:
                assert "hidden words" not in str(cells(preview("out", given, whole=True)))
            ran += 1
        except InputError as error:
            assert str(error)
        except Exception as error:
            raise AssertionError(ascii(recipe)) from error
    return ran


def test_random_formulas_run_or_are_refused(tmp_path):
    assert 15 < fuzz(1, 80, tmp_path) < 70
