"""DataFrames given as ``tables=``: the same numbers as files, whatever their types."""

import datetime
import decimal
import pickle
import tomllib

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import saecore
import saemap
from saecore import Analysis, InputError
from saecore.analysis import TableFile, map_files
from saecore.evaluation.trials import Laboratory
from saecore.examples import write_example
from saecore.runner import open_context
from saecore.runtime import Cache, parallel
from saecore.runtime.inputs import Inputs
from saecore.tables import open_table
from saecore.tables.frames import Frame
from saemap.workspace import Workspace
from tests.microdata.helpers import settings_for, synthetic

COUNTS = {"area": "area", "events": "n", "population": "people"}
FRAME = pd.DataFrame({"area": ["a", "b"], "n": [1, 2], "people": [100, 300]})


def as_tables(settings, tables):
    """The settings with each CSV file read into ``tables``."""
    if isinstance(settings, list):
        return [as_tables(item, tables) for item in settings]
    if not isinstance(settings, dict):
        return settings
    changed = {key: as_tables(value, tables) for key, value in settings.items()}
    if str(changed.get("file")).endswith(".csv"):
        name = changed["table"] = f"table {len(tables)}"
        tables[name] = pd.read_csv(changed.pop("file"), engine="pyarrow")
    return changed


def crude(**counts):
    return Analysis.from_dict({"methods": ["crude"], "counts": COUNTS | counts})


@pytest.fixture
def table(tmp_path):
    def opened(frame, **settings):
        inputs = Inputs(Cache(tmp_path), {"mine": Frame("mine", frame)})
        return open_table(TableFile(table="mine", **settings), inputs)

    return opened


def test_survey_census_and_area_table_give_the_numbers_of_their_files(tmp_path):
    survey, census = synthetic()
    lights = pd.DataFrame({"district": range(1, 13), "lights": np.sin(np.arange(12))})
    settings = settings_for(
        tmp_path,
        survey,
        census,
        methods=["direct", "census-eb"],
        tables=[{"file": lights, "area": "district"}],
        model={"covariates": ["school", "roof", "lights"], "bootstrap": 3},
    )
    tables = {}
    analysis = Analysis.from_dict(as_tables(settings, tables))
    tables["table 1"] = tables["table 1"].astype({"roof": "category"}).set_index("district")
    before = {name: frame.copy() for name, frame in tables.items()}
    result = saecore.run(analysis, tables=tables)
    pd.testing.assert_frame_equal(
        result.estimates, saecore.run(Analysis.from_dict(settings)).estimates, check_exact=True
    )
    for name, frame in tables.items():
        pd.testing.assert_frame_equal(frame, before[name])
    assert result.provenance["inputs"]["census"] == {
        "file": "table 1",
        "sha256": Frame("", tables["table 1"]).sha256,
    }
    assert Analysis.from_dict(tomllib.loads(analysis.to_toml())).to_dict() == analysis.to_dict()


def test_a_result_from_tables_is_mapped_and_exported(tmp_path):
    path = write_example("homicide", tmp_path)
    tables = {}
    settings = map_files(tomllib.loads(path.read_text("utf-8")), lambda file: str(tmp_path / file))
    analysis = Analysis.from_dict(as_tables(settings, tables))
    result = saecore.run(analysis, tables=tables)
    assert tables
    pd.testing.assert_frame_equal(result.estimates, saecore.run(path).estimates)
    written = saemap.export(result, analysis, tmp_path / "out", formats=["all"])
    (report,) = (file for file in written if file.name == "report.html")
    assert "table 0" in report.read_text("utf-8")


def test_the_laboratory_finds_a_table_in_another_process(tmp_path):
    _, census = synthetic()
    census["income"] = 100 + 20 * census["school"] + 7 * census["rooms"]
    census.to_csv(tmp_path / "all.csv", index=False)
    truth = {"area": "district", "welfare": "income"}
    settings = {"methods": ["direct"], "indicators": {"line": 200.0}}
    named = Analysis.from_dict(settings | {"truth": truth | {"table": "all"}})
    filed = Analysis.from_dict(settings | {"truth": truth | {"file": tmp_path / "all.csv"}})
    pd.testing.assert_frame_equal(
        saecore.evaluate(named, samples=3, tables={"all": census}).summary,
        saecore.evaluate(filed, samples=3).summary,
    )
    with open_context(named, tables={"all": census}) as context:
        laboratory = Laboratory(named, context.inputs)
        laboratory.prepare()
        assert b"pandas" not in pickle.dumps(laboratory)
        (trial,) = parallel.Processes(1).map(laboratory, [1])
        np.testing.assert_array_equal(trial.figures, laboratory(1).figures)


day = pd.to_datetime(["2020-01-31", None, "2021-02-01"])
DAYS = ["2020-01-31", None, "2021-02-01"]


@pytest.mark.parametrize(
    ("values", "kind", "texts"),
    [
        (pd.array([1, None, 2**60 + 1], "Int64"), "number", ["1", None, str(2**60 + 1)]),
        (pd.array([1.5, None, 5001.0], "Float64"), "number", ["1.5", None, "5001"]),
        (pd.array([1.5, None, np.nan], "double[pyarrow]"), "number", ["1.5", None, None]),
        (np.array([1.5, np.nan, 2], "float32"), "number", ["1.5", None, "2"]),
        (pd.arrays.SparseArray([0, 0, 3]), "number", ["0", "0", "3"]),
        (pd.array([True, None, False], "boolean"), "number", ["1", None, "0"]),
        ([True, None, False], "number", ["1", None, "0"]),
        (["05001", "NA", " 7 "], "number", ["05001", None, "7"]),
        (["1,5", "2,25", None], "number", ["1.5", "2.25", None]),
        ([1.234, "n/a", 7], "number", ["1.234", None, "7"]),
        ([decimal.Decimal("1.234"), pd.NA, 10**30], "number", ["1.234", None, str(10**30)]),
        ([1.5, "tin", [2]], "text", ["1.5", "tin", "[2]"]),
        ([b"tin", None, "teja"], "text", ["tin", None, "teja"]),
        (pd.array(["é", None, "b"], object), "text", ["é", None, "b"]),
        (pd.Categorical(["b", None, "a"], ["a", "b", "z"]), "text", ["b", None, "a"]),
        (pd.Categorical([2.0, None, 1.0]), "number", ["2", None, "1"]),
        (pd.cut([1, 7, 99], [0, 5, 10]), "text", ["(0, 5]", "(5, 10]", None]),
        (day, "text", DAYS),
        (day.tz_localize("America/Lima"), "text", DAYS),
        ([datetime.date(2020, 1, 31), None, day[2]], "text", DAYS),
        (day.to_period("Y"), "number", ["2020", None, "2021"]),
        ([None, None, None], "number", [None, None, None]),
    ],
)
def test_each_type_of_column(table, values, kind, texts):
    found = table(pd.DataFrame({"x": values}))
    assert (found.column("x").kind, list(found.text("x"))) == (kind, texts)


def test_marks_and_faults_are_those_of_a_file(table):
    found = table(pd.DataFrame({"x": [1, -99], "y": ["2", "many"]}), missing=["-99"])
    np.testing.assert_array_equal(found.numbers("x"), [1, np.nan])
    with pytest.raises(InputError, match=r"^mine: column “y” should hold numbers.*“many”"):
        found.numbers("y")
    for empty in (FRAME[:0], FRAME[[]]):
        with pytest.raises(InputError, match="mine has no rows"):
            table(empty)


def test_names_indexes_and_geometry(table):
    assert table(FRAME.set_index(["area", "n"])).names == ["people", "area", "n"]
    assert table(FRAME.set_index("area", drop=False)).names == list(FRAME)
    assert table(FRAME.set_axis([7, 7])).names == list(FRAME)
    assert table(FRAME.set_axis([2019, 2020.0, None], axis=1)).names == ["2019", "2020", "column_3"]
    assert table(FRAME.groupby("area").agg({"n": ["sum"]})).names == ["n sum", "area"]
    repeated = table(FRAME.set_axis(["a", "n", "n"], axis=1))
    assert (list(repeated.numbers("n_2")), repeated.warnings[0].code) == (
        [100, 300],
        "repeated-names",
    )
    drawn = table(gpd.GeoDataFrame(FRAME, geometry=[shapely.Point(0, 0)] * 2))
    assert (drawn.names, drawn.notes[0].code) == (list(FRAME), "unreadable-columns")


def test_the_hash_follows_the_content_and_not_its_layout():
    def sha256(frame):
        return Frame("", frame).sha256

    sliced = pd.concat([FRAME[::-1], FRAME])[2:]
    same = [sliced, FRAME.astype({"area": object}), FRAME.astype({"area": "category"})]
    assert {sha256(frame) for frame in same} == {sha256(FRAME)}
    others = [FRAME[::-1], FRAME.rename(columns={"n": "m"}), FRAME.assign(n=[1, 3]), FRAME]
    others += [FRAME.assign(area=area) for area in (["ab", ""], ["ab", None], [None, "ab"])]
    assert len({sha256(frame) for frame in others}) == len(others)


@pytest.mark.parametrize(
    ("counts", "tables", "code", "words"),
    [
        ({}, None, "missing-key", "“counts.file”"),
        ({"file": "a.csv", "table": "deaths"}, None, "file-and-table", "“counts”"),
        ({"table": 3}, None, "invalid-setting", "“counts.table”"),
        ({"file": 3}, None, "invalid-setting", "“counts.file”"),
        ({"table": "deaths"}, None, "table-not-given", "“deaths”"),
        ({"table": "death"}, {"x": FRAME, "deaths": FRAME}, "unknown-table", "mean “deaths”"),
        ({"table": "deaths"}, {"deaths": FRAME["n"]}, "not-a-dataframe", "Series"),
        ({"table": "deaths"}, FRAME, "unnamed-tables", "dictionary"),
    ],
)
def test_what_is_refused(counts, tables, code, words):
    with pytest.raises(InputError, match=words) as refusal:
        saecore.run(crude(**counts), tables=tables)
    assert refusal.value.code == code


def test_a_table_that_no_section_names_is_reported():
    result = saecore.run(crude(table="deaths"), tables={"deaths": FRAME, "births": FRAME})
    (warning,) = (each for each in result.warnings if each.code == "unused-tables")
    assert warning.values["tables"] == ["“births”"]


def test_the_dashboard_asks_for_a_file(tmp_path):
    with Workspace(tmp_path) as workspace, pytest.raises(InputError, match="or name a file"):
        workspace.create_project("Rates", "rates").analysis(crude(table="deaths").to_dict())
