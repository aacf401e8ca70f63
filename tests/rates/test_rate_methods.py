import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from saecore import InputError, SaemapError
from tests.geography.maps import codes_of
from tests.rates.runs import RATE_METHODS, WITH_BYM2, check, estimates, rows, run, run_all

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

EVENTS, PEOPLE = [0, 0, 0, 14, 3, 60, 2], [300, 800, 500, 2_000, 4_000, 9_000, 100]


@pytest.mark.parametrize(
    ("events", "people"),
    [
        ([0, 0, 0, 0, 0], [10, 200, 3_000, 50, 9]),
        ([0, 0, 0, 0, 1], [10, 200, 3_000, 50, 9]),
        ([7], [100]),
        ([1, 2, 3, 4, 7], [100, 200, 300, 400, 700]),
        ([0, 5_000_000], [1, 9_000_000]),
    ],
)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"prior": "likelihood", "zero_variance": "crude", "inverse_distance": True},
        {"average": True},
    ],
)
def test_awkward_counts_give_sensible_results(tmp_path, events, people, options):
    methods = RATE_METHODS if options else WITH_BYM2
    table = run_all(tmp_path, events, people, methods, rates=options).estimates
    highest = max(np.divide(events, people)) * 100_000
    rates = table.query("indicator == 'rate' and level == 'area'")
    assert len(rates) == len(methods) * len(events)
    assert rates["estimate"].between(0, highest * 1.5).all()
    if "average" in options:
        table = table[~table["method"].isin(["local-eb", "spatial"])]
    assert np.isfinite(table[["estimate", "se", "lower", "upper"]]).all(axis=None)
    assert (
        table["estimate"].between(table["lower"], table["upper"])
        & (table["upper"] > table["lower"])
    ).all()
    assert table.query("level == 'area'")["exceedance"].between(0, 1).all() == any(events)


def test_without_extra_variation_every_area_gets_the_overall_rate(tmp_path):
    result = run_all(tmp_path, [1, 3, 2], [100, 200, 300], counts={"per": 1})
    for method in ("global-eb", "gamma", "lognormal"):
        assert_allclose(rows(result, method)["estimate"], 0.01)
    assert codes_of(result.warnings) == ["no-extra-variation"]
    assert "advice-chance" in codes_of(check(result, "advice").notes)


def test_row_order_and_the_order_of_ids_change_nothing(tmp_path):
    ids = ["2", "10", "1", "30", "4", "100", "21"]
    table = pd.DataFrame({"id": ids, "events": EVENTS, "people": PEOPLE})
    plain = run_all(tmp_path, EVENTS, PEOPLE, WITH_BYM2)
    shuffled = run(tmp_path, table.sample(frac=1, random_state=1), WITH_BYM2, outlines=ids)
    for method in WITH_BYM2:
        columns = ["estimate", "lower", "upper", "exceedance"]
        assert_allclose(
            rows(shuffled, method).loc[ids, columns], rows(plain, method)[columns], rtol=1e-9
        )


def test_a_risk_is_the_rate_over_the_overall_rate_whatever_the_unit(tmp_path):
    result = run_all(tmp_path, EVENTS, PEOPLE)
    scaled = run_all(tmp_path, EVENTS, np.multiply(PEOPLE, 1000), counts={"per": 1})
    overall = sum(EVENTS) / sum(PEOPLE) * 100_000
    for method in RATE_METHODS:
        rate, risk = (
            rows(result, method, name)[["estimate", "upper"]] for name in ("rate", "risk")
        )
        assert_allclose(rate / overall, risk)
        assert_allclose(rows(scaled, method, "risk")[["estimate", "upper"]], risk)


def test_the_average_is_each_windows_plain_mean(tmp_path):
    plain, averaged = (
        run_all(tmp_path, EVENTS, PEOPLE, WITH_BYM2, rates={"average": on}) for on in (False, True)
    )
    for method in WITH_BYM2:
        means = rows(plain, method)["estimate"].rolling(3, center=True, min_periods=1).mean()
        assert_allclose(rows(averaged, method)["estimate"], means, atol=1e-9)
    assert "averaged" in str(averaged.indicators["rate"].label)


def test_inverse_distance_leans_towards_the_area_itself(tmp_path):
    result = run_all(
        tmp_path, [10, 0], [100, 100], counts={"per": 1}, rates={"inverse_distance": True}
    )
    weight = 2 / 3 / np.sqrt(np.pi)
    assert_allclose(
        rows(result, "spatial")["estimate"], np.array([0.1, 0.1 * weight]) / (1 + weight), rtol=1e-3
    )


def test_a_threshold_at_the_upper_limit_is_exceeded_with_its_tail(tmp_path):
    upper = rows(run_all(tmp_path, EVENTS, PEOPLE), "gamma").loc["a003", "upper"]
    result = run_all(tmp_path, EVENTS, PEOPLE, rates={"threshold": upper})
    for indicator in ("rate", "risk"):
        assert rows(result, "gamma", indicator).loc["a003", "exceedance"] == pytest.approx(0.025)
    assert result.fits["gamma"]["thresholds"]["rate"][""] == pytest.approx(upper)


def test_areas_off_the_map_keep_their_own_rate_and_gaps_lend_nothing(tmp_path):
    table = {"id": list("acdz"), "events": [1, 2, 4, 9], "people": [10] * 4}
    result = run(tmp_path, table, ["spatial"], counts={"per": 10}, outlines=list("abcd"))
    assert estimates(result, "spatial") == pytest.approx({"a": 1, "c": 3, "d": 3, "z": 9})
    assert codes_of(result.warnings) == ["outlines-without-counts", "islands", "no-outline"]


def test_the_log_normal_model_is_doubted_where_events_are_rare(tmp_path):
    rng = np.random.default_rng(1)
    people = rng.lognormal(8, 1.5, 300).round()
    for risk, warnings in {2e-5: ["lognormal-too-high", "lognormal-narrow"], 0.1: []}.items():
        events = rng.poisson(people * risk * rng.gamma(1, 1, 300))
        result = run(
            tmp_path, {"id": range(300), "events": events, "people": people}, ["lognormal"]
        )
        assert codes_of(result.warnings) == warnings


def test_areas_off_the_map_do_not_enter_the_tests_of_pattern(tmp_path):
    table = pd.DataFrame(
        {"id": list("abcdefgyz"), "events": [*EVENTS, 500, 0], "people": [*PEOPLE, 900, 900]}
    )
    whole, mapped = (run(tmp_path, part, outlines=list("abcdefg")) for part in (table, table[:7]))
    for key in ("moran", "clusters"):
        pd.testing.assert_frame_equal(check(whole, key).table, check(mapped, key).table)


def test_local_methods_need_neighbours(tmp_path):
    with pytest.raises(InputError, match="Add boundaries"):
        run(tmp_path, {"id": [1], "events": [1], "people": [9]}, ["local-eb"])


def test_a_categorical_covariate_gives_each_group_its_rate(tmp_path):
    table = {
        "id": range(6),
        "events": [10] * 4 + [30] * 2,
        "people": 1000,
        "zone": [1] * 4 + [7] * 2,
    }
    model = {"covariates": ["zone"], "categorical": ["zone"]}
    result = run(tmp_path, table, ["gamma"], counts={"per": 1000}, model=model)
    assert_allclose(rows(result, "gamma")["estimate"], table["events"])
    [effect] = check(result, "coefficients").table.itertuples()
    assert (effect.term, effect.estimate) == ("zone = 7", pytest.approx(np.log(3)))
    assert effect.se == pytest.approx(np.sqrt(1 / 40 + 1 / 60))


@pytest.mark.parametrize(
    ("covariates", "code"),
    [
        (["gap"], "missing-covariate"),
        (["same"], "redundant-covariates"),
        (["x", "twice"], "redundant-covariates"),
        (["nope"], "missing-column"),
    ],
)
def test_unusable_covariates_are_named(tmp_path, covariates, code):
    table = {"id": range(7), "events": EVENTS, "people": PEOPLE, "x": range(7), "same": 0.1}
    table |= {"twice": range(0, 14, 2), "gap": [None, *range(6)]}
    with pytest.raises(SaemapError, match=covariates[-1]) as raised:
        run(tmp_path, table, ["gamma"], model={"covariates": covariates})
    assert raised.value.code == code


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    def grid(risk, scale=1, methods=("crude", "gamma")):
        rng = np.random.default_rng(1)
        people = rng.lognormal(9, 1, 400).round() * scale
        table = {"id": range(400), "events": rng.poisson(people * 3e-4 * risk), "people": people}
        folder = tmp_path_factory.mktemp("grid")
        return run(folder, table, methods, outlines=list(range(400)), columns=20)

    return grid


def test_checks_of_a_map_with_a_regional_pattern(grid):
    result = grid(np.repeat([1.0, 5.0], [340, 60]))
    hot = check(result, "clusters").table.query("cluster == 'High among high'")["area"].astype(int)
    assert len(hot) > 20
    assert hot.min() >= 320

    crude, gamma = (
        rows(result, method).sort_values("population", kind="stable")
        for method in ("crude", "gamma")
    )
    rolling = check(result, "rolling-correlation").table["correlation"]
    assert len(rolling) == 301
    assert rolling[7] == pytest.approx(
        stats.spearmanr(crude["estimate"][7:107], gamma["estimate"][7:107]).statistic
    )
    assert list(check(result, "largest").table["area"]) == list(crude.index[:-21:-1])
    assert check(result, "summary").table["cv"][1] == pytest.approx(
        stats.variation(gamma["estimate"], ddof=1)
    )
    shrinkage = check(result, "shrinkage").table.set_index("area")
    assert_allclose(
        shrinkage.loc[gamma.index, ["raw", "estimate"]].T, [crude["estimate"], gamma["estimate"]]
    )


def test_advice_follows_the_evidence(grid):
    methods = ["crude", "spatial", "gamma", "bym2"]
    regional = grid(np.repeat([1.0, 5.0], [340, 60]), methods=methods)
    assert check(regional, "advice").notes[0].code == "advice-local"
    assert regional.best_method in ("bym2", "spatial")

    risk = np.random.default_rng(2).gamma(4, 1 / 4, 400)
    scattered = grid(risk, methods=methods[:3])
    assert check(scattered, "advice").notes[0].code == "advice-global"
    assert scattered.best_method == "gamma"
    assert check(grid(risk), "advice").notes[0].code == "advice-gamma"
    assert check(grid(risk, scale=1000), "advice").notes[0].code == "advice-crude"
    assert grid(risk, methods=["gamma"]).best_method is None


def test_thinning_scores_the_crude_rate_at_twice_chance(grid):
    # With large counts, the difference of two halves has twice the variance of one.
    score = grid(1.0, scale=1000).fits["crude"]["thinning"]
    assert score["deviance"] == pytest.approx(2, abs=0.3)


def test_the_funnels_limits_are_poisson_quantiles(grid):
    funnel = check(grid(1.0), "funnel")
    limits = funnel.table.dropna(subset="overall")
    counts = limits[["overall", "low", "highest"]].mul(limits["base"] / 100_000, axis=0)
    for column, tail in {"low": 0.025, "highest": 0.999}.items():
        assert np.abs(counts[column] - stats.poisson.ppf(tail, counts["overall"])).max() <= 0.5
    assert funnel.notes[0].values["share"] < 0.05
