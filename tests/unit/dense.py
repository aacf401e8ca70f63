"""Slow, plain versions of the fits, with whole covariance matrices."""

import numpy as np
from scipy.optimize import minimize


def draw_sample(rng, areas=12, clusters=3, most=6, sds=(0.5, 0.4, 1.0)):
    """Unbalanced data, some clusters of one household: x, area, cluster, weight and y."""
    sizes = rng.integers(1, most + 1, areas * clusters)
    cluster = np.repeat(np.arange(len(sizes)), sizes)
    area, rows = cluster // clusters, sizes.sum()
    x = np.column_stack([np.ones(rows), rng.normal(size=rows), rng.normal(size=areas)[area]])
    effect = rng.normal(0, sds[0], areas)[area] + rng.normal(0, sds[1], len(sizes))[cluster]
    y = x @ [1, 0.5, -0.3] + effect + rng.normal(0, sds[2], rows)
    return x, area, cluster, rng.uniform(1, 4, rows), y


def dummies(labels):
    return (labels[:, None] == np.unique(labels)).astype(float)


def covariance(area, cluster, variances, relative=1.0):
    between, within = area[:, None] == area, cluster[:, None] == cluster
    own = np.diag(np.ones(len(area)) * relative)
    return variances[0] * between + variances[1] * within + variances[2] * own


def loglik(x, y, v, restricted):
    inverse = np.linalg.inv(v)
    information = x.T @ inverse @ x
    left = y - x @ np.linalg.solve(information, x.T @ inverse @ y)
    count = len(y) - restricted * x.shape[1]
    determinants = np.linalg.slogdet(v)[1] + restricted * np.linalg.slogdet(information)[1]
    return -(determinants + left @ inverse @ left + count * np.log(2 * np.pi)) / 2


def most_likely(x, y, area, cluster, restricted, relative=1.0):
    def loss(sds):
        return -loglik(x, y, covariance(area, cluster, sds**2, relative), restricted)

    found = minimize(loss, [0.5, 0.5, 1.0], method="BFGS")
    return found.x**2, -found.fun


def henderson(x, y, weight, *nestings):
    """Equate each regression's sum of squares to its expectation; nestings run fine to coarse."""
    designs = [np.column_stack([x, dummies(labels)]) for labels in nestings] + [x]
    parts = [np.eye(len(y))] + [labels[:, None] == labels for labels in nestings]
    rows, squares, root = [], [], np.sqrt(weight)
    for design in designs:
        scaled = design * root[:, None]
        form = root[:, None] * (np.eye(len(y)) - scaled @ np.linalg.pinv(scaled)) * root
        rows.append([np.trace(form @ part) for part in parts])
        squares.append(y @ form @ y)
    return np.linalg.solve(rows, squares)


def weighted_gls(x, y, area, weight, shared, own):
    """β, its sandwich covariance, and each area's effect and error variance, area by area."""
    inverse, a = np.zeros((len(y),) * 2), weight / own
    gammas = []
    for inside in dummies(area).T.astype(bool):
        w, total = weight[inside], a[inside].sum()
        gammas.append(shared / (shared + (w @ w) / (w.sum() * total)))
        block = np.diag(a[inside]) - gammas[-1] / total * np.outer(a[inside], a[inside])
        inverse[np.ix_(inside, inside)] = block
    solver = np.linalg.solve(x.T @ inverse @ x, x.T @ inverse)
    beta, gamma = solver @ y, np.array(gammas)
    shares = dummies(area).T * a / (dummies(area).T @ a)[:, None]
    error = (1 - gamma) ** 2 * shared + gamma**2 * (shares**2 @ own)
    v = np.diag(own) + shared * (area[:, None] == area)
    return beta, solver @ v @ solver.T, gamma * (shares @ (y - x @ beta)), error


def ell_decomposition(x, y, cluster, weight):
    """σ²η, its variance, σ²e and the household residuals, for clusters of two or more."""
    root = np.sqrt(weight)
    residuals = y - x @ np.linalg.lstsq(x * root[:, None], y * root)[0]
    share, mean, tau, count, own = [], [], [], [], np.empty(len(y))
    for inside in dummies(cluster).T.astype(bool):
        r, n = residuals[inside], inside.sum()
        share.append(weight[inside].sum() / weight.sum())
        mean.append(np.average(r, weights=weight[inside]))
        tau.append(r.var(ddof=1) / n)
        count.append(n)
        own[inside] = (r - r.mean()) * np.sqrt(n / (n - 1))
    p, mean, tau, count = map(np.array, (share, mean, tau, count))
    k = np.sum(p * (1 - p))
    eta = max(0, (np.sum(p * (mean - p @ mean) ** 2) - np.sum(p * (1 - p) * tau)) / k)
    terms = (p / k) ** 2 * (eta + tau) ** 2 + (p * (1 - p) / k) ** 2 * tau**2 / (count - 1)
    household = np.average(residuals**2, weights=weight) * len(y) / (len(y) - x.shape[1]) - eta
    own *= np.sqrt(household / np.average(own**2, weights=weight))
    return eta, 2 * terms.sum(), household, own


def alpha_model(z, residuals, weight):
    """α, its covariance, and the variance as a function of z'α."""
    bound = 1.05 * np.max(residuals**2)
    squares = np.maximum(residuals**2, 1e-6 * np.mean(residuals**2))
    response, w = np.log(squares / (bound - squares)), weight / weight.mean()
    solver = np.linalg.solve(z.T @ np.diag(w) @ z, z.T @ np.diag(w))
    alpha = solver @ response
    rho = w @ (response - z @ alpha) ** 2 / (len(z) - z.shape[1])

    def variance(index):
        b = np.exp(index)
        return bound * b / (1 + b) + rho / 2 * bound * b * (1 - b) / (1 + b) ** 3

    return alpha, rho * solver @ solver.T, variance
