"""The posterior of the risks: skewed marginals and joint draws, over the hyperparameters."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..distributions import PosteriorRate
from .laplace import Cells, Peak, Point, Risks, climb, find_peak
from .model import NAMES, Model

# By the numbers in a factor. Up to the first, the hyperparameters are integrated over a sample;
# beyond the second, they are known so well that every point takes the central one's variances.
_SMALL, _LARGE = 60_000, 2_000_000
_SAMPLED_POINTS, _DEGREES = 48, 5
_NODES, _NODE_WEIGHTS = special.roots_hermitenorm(14)
_DRAWS_AT_ONCE = 50
# Of log density left to gain.
_TOLERANCE = 0.02


@dataclass(frozen=True, eq=False)
class Posterior:
    """The risks of all cells, flattened, and a mean and deviation for each parameter.

    ``theta`` is the hyperparameters' mode, and ``settled`` whether the search reached it.
    """

    risks: PosteriorRate
    hyperparameters: dict[str, tuple[float, float]]
    coefficients: np.ndarray
    errors: np.ndarray
    theta: np.ndarray
    settled: bool


def fit(
    model: Model,
    cells: Cells,
    draws: int,
    rng: np.random.Generator,
    progress: Callable[[float], None],
) -> Posterior:
    """Fit counts that are not all zero, whose expected events add up to about as many."""
    peak = _highest_peak(model, cells, lambda done: progress(done / 2))
    centre = peak.point
    size = model.pattern.size
    design = _sampled(peak) if size <= _SMALL else _axial(peak)
    joint = np.empty((*cells.events.shape, draws), np.float32)
    total, drawn, sums, parameters = 0.0, 0, 0.0, np.zeros(1)
    for point, weight, done in design:
        progress((1 + done) / 2)
        variance = _borrowed(centre, point) if size > _LARGE else point.moments.variance
        mean = _corrected_mean(point, variance)
        sums = sums + weight * _marginal_sums(point, mean.eta, variance, centre.mode.eta)
        beta = point.gaussian.prior.fixed * np.tensordot(mean.dual, model.design, 2)
        first = np.concatenate([model.natural(point.theta), beta])
        second = first**2
        second[-len(beta) :] += np.diag(point.gaussian.fixed_covariance)
        parameters = parameters + weight * np.array([first, second])
        total += weight
        while count := min(round(done * draws) - drawn, _DRAWS_AT_ONCE):
            joint[:, :, drawn : drawn + count] = mean.eta[:, :, None] + point.gaussian.draw(
                count, rng
            )
            drawn += count
        del point

    risks = _mixture(np.reshape(sums, (5, -1)) / total, centre.mode.eta.ravel())
    # Under a flat intercept the exact posterior means add up to the events.
    risks = risks.part(slice(None), cells.events.sum() / (risks.mean @ cells.expected.ravel()))
    means, squares = parameters / total
    errors = np.sqrt(np.maximum(squares - means**2, 0))
    hyperparameters = {
        name: (float(means[at]), float(errors[at]))
        for at, name in enumerate(NAMES[: len(centre.theta)])
    }
    last = slice(len(means) - model.covariates, None)
    risks = risks.joined_as(joint.reshape(-1, draws))
    return Posterior(risks, hyperparameters, means[last], errors[last], centre.theta, peak.gain < 1)


def predict(model: Model, cells: Cells, theta: np.ndarray) -> np.ndarray:
    """Mean risks at the mode of the hyperparameters, sought from a value that is near it."""
    # What is left to gain is then under 0.0002 of deviance for each cell.
    tolerance = max(0.05, 1e-4 * cells.events.size)
    point = find_peak(_start(model, cells, theta), tolerance).point
    variance = point.moments.variance
    mean = _corrected_mean(point, variance).eta
    return np.exp(mean) * (1 + _marginal_sums(point, mean, variance, mean)[3])


def _highest_peak(model: Model, cells: Cells, progress: Callable[[float], None]) -> Peak:
    """Short-lived changes of single areas can be a second peak, which the first search misses."""
    peak = find_peak(_start(model, cells, model.start), _TOLERANCE, progress)
    theta = peak.point.theta
    if len(theta) == 2 or model.own_changes_are_clear(theta, peak.curvature):
        return peak
    other = find_peak(peak.point.moved(model.short_lived(theta) - theta), _TOLERANCE)
    return max(peak, other, key=lambda each: each.point.log_density)


def _start(model: Model, cells: Cells, theta: np.ndarray) -> Point:
    return Point(model, cells, theta, np.log((cells.events + 2) / (cells.expected + 2)))


def _axes(curvature: np.ndarray) -> np.ndarray:
    """Rows of one standard deviation. The symmetric root does not depend on eigenvectors' signs."""
    values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
    return vectors / np.sqrt(np.maximum(values, 0.2)) @ vectors.T


def _sampled(peak: Peak) -> Iterator[tuple[Point, float, float]]:
    """Importance sampling from Student's t at a lattice's points.

    It gives each point, its weight, and the share of the draws that are due once it is passed.
    """
    centre, count = peak.point, _SAMPLED_POINTS + 1
    gradient, size = centre.slope()[0], len(centre.theta)
    bends = [(gradient - centre.moved(step).slope()[0]) / 0.2 for step in 0.2 * np.eye(size)]
    # A rank-1 lattice, whose generator is near the golden section of its size.
    lattice = (np.outer(np.arange(count), [1, 19, 13, 8, 22, 3, 15][:size]) + 24) % count
    places = special.stdtrit(_DEGREES, (lattice + 0.5) / count)
    steps = places @ _axes(np.array(bends))
    model = centre.model
    inside = ((model.lowest <= centre.theta + steps) & (centre.theta + steps <= model.highest)).all(
        1
    )
    points = [centre.moved(step) for step in steps[inside]]
    logs = np.log1p(places[inside] ** 2 / _DEGREES).sum(axis=1) * (_DEGREES + 1) / 2
    weights = special.softmax(logs + [point.log_density for point in points])
    kept = np.flatnonzero(weights > 1e-4)
    done = np.cumsum(weights[kept]) / weights[kept].sum()
    return zip([points[at] for at in kept], weights[kept], done, strict=True)


def _axial(peak: Peak) -> Iterator[tuple[Point, float, float]]:
    """The centre and axial points of a composite design, each side with its own scale."""
    centre, axes = peak.point, _axes(peak.curvature)
    radius = 1.1 * np.sqrt(len(axes))
    each = 1 / (2 * radius**2)
    done = 1 - 2 * len(axes) * each
    yield centre, done, done
    for step in radius * np.vstack([axes, -axes]):
        point = centre.moved(step)
        drop = max(centre.log_density - point.log_density, 1e-9)
        scale = float(np.clip(radius / np.sqrt(2 * drop), 0.3, 2))
        if not 0.7 < scale < 1.4:
            del point
            point = centre.moved(scale * step)
        done += each
        yield point, each * scale, done
        del point


def _borrowed(centre: Point, point: Point) -> np.ndarray:
    """The central point's variances, with the other's weight on each cell's own count."""
    variance = centre.moments.variance
    return variance / (1 + variance * (point.gaussian.weights - centre.gaussian.weights))


def _corrected_mean(point: Point, variance: np.ndarray) -> Risks:
    """The variational mean, as the mode is too high where counts are few."""
    cells = Cells(point.cells.events, point.cells.expected * np.exp(np.minimum(variance, 20) / 2))
    return climb(point.gaussian, cells, point.mode)[0]


def _marginal_sums(
    point: Point, mean: np.ndarray, variance: np.ndarray, origin: np.ndarray
) -> np.ndarray:
    """Means of d, d², d³, eᵈ − 1 and its square, for d the log risk less ``origin``.

    Each cell's normal marginal gets its Poisson likelihood back in place of the quadratic one.
    """
    d = np.sqrt(variance) * _NODES[:, None, None]
    fitted, grown = point.cells.expected * np.exp(mean), np.expm1(d)
    tilt = fitted * (np.exp(np.minimum(variance, 20) / 2) * d - grown)
    tilt += point.gaussian.weights / 2 * d * d
    weights = _NODE_WEIGHTS[:, None, None] * np.exp(tilt - tilt.max(axis=0))
    weights /= weights.sum(axis=0)
    d += mean - origin
    grown, square = np.expm1(d), d * d
    powers = (d, square, square * d, grown, grown * grown)
    return np.array([np.einsum("kit,kit->it", weights, power) for power in powers])


def _mixture(sums: np.ndarray, origin: np.ndarray) -> PosteriorRate:
    first, second, third, grown, grown_squared = sums
    variance, unit = second - first**2, np.exp(origin)
    skewness = (third - 3 * first * variance - first**3) / variance**1.5
    spread = unit**2 * (grown_squared - grown**2)
    return PosteriorRate(unit * (1 + grown), spread, origin + first, np.sqrt(variance), skewness)
