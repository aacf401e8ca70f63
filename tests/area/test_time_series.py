import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from saecore.area.fay_herriot import fay_herriot
from saecore.area.time_series import time_series
from tests.area.simulation import arh1, covered, dense_blup, expected, panel

VARIANCES = np.array([0.5, 0.8, 1.0, 1.2, 1.5])


def arrays(table, y, psi, covariates, periods):
    design = np.column_stack([np.ones(len(table)), table[covariates]])
    shaped = [table[column].to_numpy().reshape(-1, periods) for column in (y, psi)]
    return *shaped, design.reshape(-1, periods, design.shape[1])


@pytest.mark.parametrize(
    ("name", "model", "region"),
    [("panel28", model, "A") for model in ("arh1", "ar1", "arh1_common_beta")]
    + [("panel3x40", "arh1", region) for region in "NCS"],
)
def test_reference_panels(shared, name, model, region):
    folder = shared / "reference/spacetime"
    table = expected(folder / f"{name}.csv", region=region)
    found = time_series(
        *arrays(table, "y", "var", ["x1", "x2"], 7),
        link=model.split("_")[0],
        by_period="common" not in model,
    )
    fit = expected(folder / f"expected_{name}_fit.csv", model=model, region=region)
    rows = expected(folder / f"expected_{name}_eblup.csv", model=model, region=region)
    assert_allclose(found.variances, fit.filter(like="sigma2"), rtol=1e-3)
    assert found.rho == pytest.approx(fit["rho"], rel=1e-3)
    assert_allclose(found.coefficients.T.ravel(), fit.filter(like="beta:"), rtol=0, atol=1e-3)
    assert_allclose(found.standard_errors.T.ravel(), fit.filter(like="se:"), rtol=1e-3)
    assert found.likelihood["reml_loglik"] == pytest.approx(fit["reml_loglik"], abs=1e-5)
    assert_allclose(found.estimate, rows["eblup"], rtol=0, atol=1e-3)
    assert_allclose([found.g1, found.g2], rows[["g1", "g2"]].T, rtol=1e-3)


def test_rao_yu(shared):
    folder = shared / "reference/spacetime"
    table = pd.read_csv(folder / "spacetime.csv")
    found = time_series(*arrays(table, "Y", "Var", ["X1", "X2"], 3), link="rao-yu", by_period=False)
    fit, rows = (expected(folder / f"expected_raoyu_{part}.csv") for part in ("fit", "eblup"))
    assert found.variances[0] == pytest.approx(fit["sig2_v"], abs=1e-7)
    assert found.variances[1] * (1 - found.rho**2) == pytest.approx(fit["sig2_u"], rel=1e-3)
    assert found.rho == pytest.approx(fit["rho"], rel=1e-3)
    assert_allclose(found.estimate, rows["eblup"], rtol=0, atol=1e-5)
    assert_allclose(found.mse, rows["mse"], rtol=1e-3)


def test_uneven_periods_agree_with_dense_formulas():
    times = np.array([0, 1, 3, 6])
    y, psi, design, _ = panel(np.random.default_rng(1), arh1(VARIANCES[:4], 0.8, times), 25, 0.2)
    found = time_series(y, psi, design, times=times)
    wide = np.einsum("dtp,ts->dtsp", design, np.eye(4)).reshape(100, 8)

    def dense(rho):
        g = np.kron(np.eye(25), arh1(found.variances, rho, times))
        return dense_blup(y.ravel(), psi.ravel(), wide, g)

    blup, covariance, best = dense(found.rho)
    assert_allclose(found.estimate, blup)
    assert_allclose(found.g1 + found.g2, np.diag(covariance))
    assert max(dense(found.rho - 1e-3)[2], dense(found.rho + 1e-3)[2]) < best


def test_periods_on_their_own_are_fay_herriot():
    y, psi, design, _ = panel(np.random.default_rng(2), arh1(VARIANCES, 0.5))
    for method, weights in (("reml", None), ("anova", None), ("anova", 1 / psi)):
        found = time_series(y, psi, design, link="independent", method=method, weights=weights)
        sizes = None if weights is None else weights[:, 2]
        alone = fay_herriot(y[:, 2], psi[:, 2], design[:, 2], method, sizes)
        assert_allclose(found.estimate.reshape(y.shape)[:, 2], alone.estimate, rtol=1e-5)


@pytest.mark.parametrize("method", ["reml", "anova", "henderson"])
def test_recovers_known_parameters_and_covers(method):
    rng = np.random.default_rng(3)
    parameters, hits, changes = [], [], []
    for _ in range(40):
        y, psi, design, truth = panel(rng, arh1(VARIANCES, 0.7), 200)
        weights = 1 / psi if method == "henderson" else None
        fitting = "reml" if method == "reml" else "anova"
        found = time_series(y, psi, design, method=fitting, weights=weights)
        parameters.append([*found.variances, found.rho])
        hits.append(covered(found, truth))
        errors = found.draw_errors(rng, 200).reshape(200, 5, -1)
        missed = found.estimate.reshape(200, 5) - truth
        spread = np.sqrt(np.mean((errors[:, 3] - errors[:, 2]) ** 2, axis=1))
        changes.append(np.abs(missed[:, 3] - missed[:, 2]) <= 1.96 * spread)
    noise = np.std(parameters, axis=0) / np.sqrt(40)
    assert (np.abs(np.mean(parameters, axis=0) - [*VARIANCES, 0.7]) < 3.5 * noise).all()
    assert np.mean(hits) == pytest.approx(0.95, abs=0.012)
    assert np.mean(changes) == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize(
    ("link", "lasting", "known"), [("ar1", 0, [1, 0.5]), ("rao-yu", 0.6, [0.6, 1, 0.5])]
)
def test_moments_recover_the_simpler_links(link, lasting, known):
    covariance = lasting + arh1(np.ones(6), 0.5)
    y, psi, design, _ = panel(np.random.default_rng(4), covariance, 5000)
    found = time_series(y, psi, design, link=link, method="anova")
    assert_allclose([*found.variances, found.rho], known, atol=0.08)


@pytest.mark.parametrize("link", ["arh1", "ar1", "rao-yu", "independent"])
@pytest.mark.parametrize("method", ["reml", "ml", "adjusted-reml", "anova"])
def test_units_and_an_exact_fit(link, method):
    y, psi, design, _ = panel(np.random.default_rng(5), 0.3 + arh1(VARIANCES, 0.5), 40)
    base = time_series(y, psi, design, link=link, method=method)
    scaled = time_series(y * 1e6, psi * 1e12, design, link=link, method=method)
    assert_allclose(scaled.estimate / 1e6, base.estimate, rtol=1e-5)
    assert_allclose(scaled.mse / 1e12, base.mse, rtol=1e-3)
    line = design @ [1, 2]
    exact = time_series(line, psi, design, link=link, method=method)
    assert_allclose(exact.estimate, line.ravel(), atol=1e-9)
    assert exact.variances.any() == (method == "adjusted-reml")
    assert (exact.mse > 0).all()


def test_errors_stay_sane_when_rho_is_at_its_limit():
    rng = np.random.default_rng(6)
    for _ in range(15):
        y, psi, design, _ = panel(rng, arh1(np.full(3, 30.0), 0.995), 10, 0)
        found = time_series(y, psi, design, link="rao-yu")
        assert (found.mse <= 2 * psi.ravel()).all()
