import io
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

import saecore
from saecore import Analysis, InputError, Message
from saecore.analysis import Quality
from saecore.results.grades import Grader
from saecore.results.output import Indicator, Output
from saecore.results.tidy import estimates_table
from saecore.runner import open_context
from saecore.runtime.estimator import Estimator
from saemap.exports.publication import Publication
from saemap.exports.workbook import workbook
from saemap.locales import speaking
from saemap.maps.description import describe
from saemap.pages.map.card import area_card

UNITS = {"fgt0": "share", "fgt2": "share", "mean": "money", "poor": "count"}
INDICATORS = {name: Indicator(Message("label", "Label"), unit) for name, unit in UNITS.items()}
AMPLE = {"n": 500, "df": 40, "effective_n": 300, "cases": 200, "population": 1000}
AREAS = pd.DataFrame({"name": ["Zero"]}, index=["0"])


def graded(indicator, estimate, se, scheme="standard", design_based=True, areas=20, **more):
    row = {"indicator": indicator, "estimate": estimate, "se": se, **AMPLE}
    row |= {"lower": estimate - 2 * se, "upper": estimate + 2 * se}
    others = [row | {"area": str(k), "estimate": 0.5, "se": 0.1} for k in range(1, areas)]
    rows = pd.DataFrame([row | more | {"area": "0"}, *others])
    output = Output(rows, INDICATORS, design_based=design_based)
    table = estimates_table({"direct": output}, AREAS, Grader(Quality(scheme=scheme)))[0]
    return " ".join(table.loc[0, ["quality", "reason"]]).strip()


def test_the_standard_scheme():
    assert graded("fgt0", 0.40, 0.05) == "reliable low-cv"
    assert graded("fgt0", 0.20, 0.05) == "caution high-cv"
    assert graded("fgt0", 0.10, 0.05) == "unreliable very-high-cv"
    assert graded("fgt0", 0.02, 0.01) == "reliable small-error"
    assert graded("fgt2", 0.02, 0.01) == "unreliable very-high-cv"
    assert graded("fgt0", 0.0, np.nan) == graded("fgt0", 0.0, 0.0) == "unreliable no-error"
    assert graded("fgt0", np.nan, np.nan) == ""
    assert graded("mean", 100, 5, n=29) == "caution small-sample"
    assert graded("mean", 100, 5, n=9) == "unreliable very-small-sample"
    assert graded("mean", 100, 5, df=8) == "caution few-df"
    assert graded("mean", 100, 5, df=2) == "unreliable very-few-df"
    assert graded("mean", 100, 25, df=3, lower=20, upper=180) == "unreliable wide-for-few-df"
    assert graded("mean", 100, 5, n=30, df=9) == "reliable low-cv"


@pytest.mark.parametrize("scheme", ["standard", "ine-chile", "eclac"])
@pytest.mark.parametrize("design_based", [True, False])
def test_no_share_with_a_wide_interval_is_reliable(scheme, design_based):
    how = {"scheme": scheme, "design_based": design_based}
    assert graded("fgt0", 0.5, 0.03, **how).startswith("reliable")
    assert graded("fgt0", 0.5, 0.03, lower=0.35, upper=0.66, **how) == "caution wide-interval"
    assert graded("poor", 500, 30, lower=350, upper=660, **how) == "caution wide-interval"
    assert graded("fgt0", 0.5, 0.03, lower=0.009, upper=0.845, **how).startswith("unreliable")
    assert graded("mean", 500, 30, n=0, df=0, **how).startswith("reliable") != design_based


def test_a_model_of_few_areas_is_not_relied_on_where_it_has_little_sample():
    model = {"design_based": False, "areas": 6}
    assert graded("mean", 100, 5, n=4, **model) == "caution few-sampled-areas"
    assert graded("mean", 100, 5, **model) == "reliable low-cv"


def test_the_named_schemes():
    # 0.125^(2/3) / 9 = 0.0278, and 0.125 × ln 8 × 0.175 = 0.0455.
    for share in (0.125, 0.875):
        assert graded("fgt0", share, 0.027, "ine-chile") == "reliable admissible-se"
        assert graded("fgt0", share, 0.028, "ine-chile") == "caution high-se"
    assert graded("mean", 100, 16, "ine-chile") == "caution high-cv"
    assert graded("mean", 100, 5, "ine-chile", n=59) == "unreliable very-small-sample"
    assert graded("mean", 100, 5, "ine-chile", df=8) == "unreliable very-few-df"
    assert graded("fgt0", 0.125, 0.024, "eclac") == "reliable low-cv"
    assert graded("fgt0", 0.125, 0.045, "eclac") == "caution high-cv"
    assert graded("fgt0", 0.125, 0.046, "eclac") == "unreliable high-log-cv"
    assert graded("mean", 100, 19, "eclac") == "reliable low-cv"
    assert graded("mean", 100, 5, "eclac", n=99) == "unreliable very-small-sample"
    assert graded("mean", 100, 5, "eclac", effective_n=139) == "unreliable small-effective-sample"
    assert graded("fgt0", 0.3, 0.02, "eclac", cases=49) == "unreliable few-cases"
    assert graded("mean", 100, 5, "eclac", df=8) == "caution few-df"
    with pytest.raises(InputError, match="reliable_cv"):
        Analysis.from_dict(
            {"methods": ["direct"], "quality": {"scheme": "eclac", "reliable_cv": 0.1}}
        )


def test_caps_lower_the_grades_that_they_cover():
    rows = pd.DataFrame({"area": [*"abc"], "indicator": "mean", "estimate": 9, "se": [1, 1, 5]})

    def compute(short, runtime):
        if short:
            runtime.cap_grades(Message("doubt", "Short intervals."), "unreliable", area=["b"])
        return Output(rows, INDICATORS)

    with open_context(Analysis.from_dict({"methods": ["direct"]})) as context:
        context.cap_grades(Message("doubt", "Odd incomes."), area=["a", "c"], indicator=["mean"])
        outputs = {str(k): Estimator(lambda _, k=k: k, compute)(context) for k in (1, 0)}
        grader = Grader(Quality(), context.caps)
    table = estimates_table(outputs, AREAS, grader)[0]
    assert [f"{row.quality}: {grader.reasons[row.reason]}" for row in table.itertuples()] == [
        "caution: Odd incomes.",
        "unreliable: Short intervals.",
        "unreliable: Its CV is over 30%.",
        "caution: Odd incomes.",
        "reliable: Its CV is at most 15%.",
        "unreliable: Its CV is over 30%.",
    ]


def test_the_survey_s_design_gives_the_reason_on_the_card_and_in_the_workbook():
    rng = np.random.default_rng(0)
    survey = pd.DataFrame({"area": np.repeat(["a", "b"], 200), "income": rng.normal(99, 9, 400)})
    survey["cluster"] = np.r_[np.arange(200) // 5, 100 + np.arange(200) // 40]
    section = {"table": "s", "area": "area", "welfare": "income", "cluster": "cluster"}
    analysis = Analysis.from_dict(
        {"methods": ["direct"], "survey": section, "indicators": {"names": ["mean"]}}
    )
    result = saecore.run(analysis, tables={"s": survey})
    assert result.estimates["reason"].tolist() == ["low-cv", "few-df", "low-cv"]
    unexplained = replace(result, estimates=result.estimates.drop(columns="reason"), reasons={})
    for shown, explained in ((result, True), (unexplained, False)):
        with speaking("es"):
            card = str(area_card(describe(shown, analysis.map, {}), "b"))
            book = openpyxl.load_workbook(io.BytesIO(workbook(Publication(shown, analysis))))
        cells = str([row for sheet in book for row in sheet.values if "b" in row])
        assert ("9 grados de libertad" in card) == ("9 grados de libertad" in cells) == explained


def test_shares_stay_shares_beside_a_subgroup_of_amounts():
    rng = np.random.default_rng(1)
    x = np.linspace(0, 1, 30)
    base = pd.DataFrame({"area": np.arange(30), "x": x})
    poor = (x**4 + rng.normal(0, 0.08, 30)).clip(0.01, 0.99)
    shares = base.assign(what="poor", y=poor, v=0.008)
    amounts = base.assign(what="income", y=rng.normal(9e6, 2e6, 30), v=1e12)
    section = {"table": "t", "area": "area", "estimate": "y", "variance": "v", "group": "what"}
    analysis = Analysis.from_dict(
        {"methods": ["direct", "fay-herriot"], "areas": section, "model": {"covariates": ["x"]}}
    )
    alone, beside = (
        saecore.run(analysis, tables={"t": table}).estimates.query("group == 'poor'")
        for table in (shares, pd.concat([shares, amounts], ignore_index=True))
    )
    assert beside["lower"].min() == 0 and beside["upper"].max() <= 1
    assert "wide-interval" in set(beside["reason"])
    pd.testing.assert_frame_equal(beside.reset_index(drop=True), alone.reset_index(drop=True))
