"""Area-level models at the size of Brazil. Run as ``python -m benchmarks.area``."""

from __future__ import annotations

import time
import tracemalloc
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import Delaunay

from saecore.area.fay_herriot import fay_herriot
from saecore.area.spatial import spatial_fay_herriot
from saecore.area.time_series import time_series

AREAS, PERIODS, COVARIATES = 5570, 7, 5


def contiguity(rng: np.random.Generator) -> sparse.csr_array:
    """A random planar map whose areas have six neighbours on average, as municipalities do."""
    starts, ends = Delaunay(rng.random((AREAS, 2))).vertex_neighbor_vertices
    return sparse.csr_array((np.ones(len(ends)), ends, starts))


def observe(rng: np.random.Generator, effects: np.ndarray) -> tuple[np.ndarray, ...]:
    """Synthetic direct estimates, a tenth of them missing, their variances and the design."""
    design = rng.normal(size=(*effects.shape, COVARIATES + 1))
    design[..., 0] = 1
    psi = rng.lognormal(0, 0.8, effects.shape)
    y = design.sum(axis=-1) + effects + rng.normal(0, np.sqrt(psi))
    return np.where(rng.random(effects.shape) < 0.1, np.nan, y), psi, design


def measure(job: Callable[[], object]) -> str:
    """Wall and processor time."""
    wall, processor = time.perf_counter(), time.process_time()
    job()
    return f"{time.perf_counter() - wall:.3g} s ({time.process_time() - processor:.3g} s of CPU)"


def main() -> None:
    """Print the table."""
    rng = np.random.default_rng(1)
    plain = observe(rng, rng.normal(size=AREAS))
    steps, sizes = np.arange(PERIODS), np.linspace(0.7, 1.3, PERIODS)
    covariance = np.outer(sizes, sizes) * 0.7 ** np.abs(steps[:, None] - steps)
    y, psi, x = observe(rng, rng.multivariate_normal(np.zeros(PERIODS), covariance, AREAS))
    links = contiguity(rng)
    weights = sparse.diags_array(1 / links.sum(axis=1)) @ links
    mapped = observe(rng, spsolve(sparse.eye_array(AREAS) - 0.6 * weights, rng.normal(size=AREAS)))

    print("| Job | Measured |\n|---|---|")
    once = measure(lambda: fay_herriot(plain[0], plain[1], plain[2]))
    print(f"| Fay–Herriot with MSE, {AREAS:,} areas | {once} |")
    panel = f"ARH(1) with MSE, {AREAS:,} areas by {PERIODS} periods"
    print(f"| {panel}, REML | {measure(lambda: time_series(y, psi, x))} |")
    moments = measure(lambda: time_series(y, psi, x, method="anova"))
    print(f"| {panel}, moments | {moments} |")
    spatial = measure(lambda: spatial_fay_herriot(mapped[0], mapped[1], mapped[2], links))
    tracemalloc.start()
    spatial_fay_herriot(mapped[0], mapped[1], mapped[2], links)
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    print(f"| Spatial Fay–Herriot with MSE, {AREAS:,} areas | {spatial} |")
    print(f"| Its arrays at their peak | {peak:.0f} MB |")


if __name__ == "__main__":
    main()
