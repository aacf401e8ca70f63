"""BYM2 by NumPyro's NUTS, with dense algebra and none of saemap's code.

It needs an environment of its own, with ``numpyro`` and ``pandas``.

    python tools/bym2_sampler.py fixture REFERENCE   rewrites tests/rates/bym2_sampler.csv
    python tools/bym2_sampler.py time COUNTS LINKS   CPU time for 400 effective draws

REFERENCE holds the Scottish and North Carolina tables, with spdep's neighbours. COUNTS has the
columns area, events and base, and LINKS area and neighbour; ``benchmarks.bym`` writes both.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import pandas as pd
from numpyro import distributions
from numpyro.diagnostics import effective_sample_size, split_gelman_rubin
from numpyro.infer import MCMC, NUTS
from scipy.sparse.csgraph import connected_components

FIXTURE = Path(__file__).parents[1] / "tests" / "rates" / "bym2_sampler.csv"
# The table, its area, events and base, and any covariate.
CASES = {
    "scotland": ("scotland", "county.names", "cases", "expected", []),
    "scotland-aff": ("scotland", "county.names", "cases", "expected", ["AFF"]),
    "sids2": ("sids2", "FIPS", "SID74", "BIR74", []),
}


def bym2(counts: pd.DataFrame, links: pd.DataFrame) -> Callable[[], None]:
    """The model, for events, base and any covariates, indexed by area."""
    size = len(counts)
    adjacent = np.zeros((size, size), bool)
    adjacent[tuple(counts.index.get_indexer(links[side]) for side in links)] = True
    parts, part = connected_components(adjacent)
    sizes, scale, eigenvalues = np.bincount(part), np.zeros(size), []
    for members in (np.flatnonzero(part == each) for each in np.flatnonzero(sizes > 1)):
        inside = adjacent[np.ix_(members, members)]
        laplacian = np.diag(inside.sum(axis=1)) - inside.astype(float)
        variances = np.diag(np.linalg.inv(laplacian + 1 / len(members))) - 1 / len(members)
        typical = np.exp(np.log(variances).mean())
        scale[members] = typical**-0.5
        eigenvalues.append(1 / np.linalg.eigvalsh(laplacian)[1:] / typical)
    excess = np.concatenate(eigenvalues) - 1
    first, second = np.nonzero(np.triu(adjacent))
    events, base = counts["events"].to_numpy(), counts["base"].to_numpy()
    overall = events.sum() / base.sum()
    x = counts.drop(columns=["events", "base"]).to_numpy(float)
    x = (x - x.mean(axis=0)) / x.std(axis=0)

    def distance(phi: float) -> jax.Array:
        return jnp.sqrt(jnp.sum(phi * excess - jnp.log1p(phi * excess)))

    rate = np.log(3) / float(distance(0.5))

    def model() -> None:
        sigma = numpyro.sample("sigma", distributions.Exponential(np.log(100)))
        phi = numpyro.sample("phi", distributions.Uniform(0, 1))
        far, slope = jax.value_and_grad(distance)(phi)
        numpyro.factor("pc", jnp.log(slope) - rate * far)
        intercept = numpyro.sample("intercept", distributions.Normal(0, 10))
        v = numpyro.sample("v", distributions.Normal(0, 1).expand([size]))
        flat = distributions.ImproperUniform(distributions.constraints.real, (), (size,))
        u = numpyro.sample("u", flat)
        # A component's mean is taken out, so any proper prior will do for it.
        means = jax.ops.segment_sum(u, part, parts) / sizes
        numpyro.factor("car", -(jnp.sum((u[first] - u[second]) ** 2) + sizes @ means**2) / 2)
        mixed = jnp.sqrt(1 - phi) * v + jnp.sqrt(phi) * scale * (u - means[part])
        linear = intercept + sigma * jnp.where(sizes[part] > 1, mixed, v)
        if x.shape[1]:
            linear += x @ numpyro.sample("beta", distributions.Normal(0, 5).expand([x.shape[1]]))
        rates = numpyro.deterministic("rate", overall * jnp.exp(linear))
        numpyro.sample("events", distributions.Poisson(base * rates), obs=events)

    return model


def write_fixture(folder: Path) -> None:
    """Two chains of 15,000 draws for each case."""
    tables = []
    for case, (name, area, events, base, covariates) in CASES.items():
        counts = pd.read_csv(folder / f"{name}.csv", index_col=area)[[events, base, *covariates]]
        counts.columns = ["events", "base", *covariates]
        links = pd.read_csv(folder / f"expected_{name}_neighbours.csv")
        links = links[links.iloc[:, 0] == "queen1"].iloc[:, 1:3]
        sampler = MCMC(
            NUTS(bym2(counts, links), target_accept_prob=0.9),
            num_warmup=1000,
            num_samples=15_000,
            num_chains=2,
            chain_method="sequential",
            progress_bar=False,
        )
        sampler.run(jax.random.key(1))
        found = sampler.get_samples(group_by_chain=True)
        chains = np.dstack([found["rate"], found["sigma"], found["phi"]])
        print(case, effective_sample_size(chains).min(), split_gelman_rubin(chains).max())
        draws = np.vstack(list(chains))
        lower, upper = np.quantile(draws, [0.025, 0.975], axis=0)
        figures = {"mean": draws.mean(axis=0), "sd": draws.std(axis=0)}
        names = {"case": case, "area": [*counts.index, "sigma", "phi"]}
        tables.append(pd.DataFrame(names | figures | {"lower": lower, "upper": upper}))
    pd.concat(tables).to_csv(FIXTURE, index=False, float_format="%.5g")


def time_sampler(counts: Path, links: Path) -> None:
    """Sampling alone, without warm-up, scaled to 400 effective draws."""
    model = bym2(pd.read_csv(counts, index_col="area"), pd.read_csv(links))
    sampler = MCMC(NUTS(model), num_warmup=300, num_samples=500, progress_bar=False)
    start = time.process_time()
    sampler.warmup(jax.random.key(1))
    jax.block_until_ready(sampler.post_warmup_state)
    warm = time.process_time()
    sampler.run(jax.random.key(2))
    found = jax.block_until_ready(sampler.get_samples(group_by_chain=True))
    taken = time.process_time() - warm
    print(f"Warm-up {warm - start:.0f} s, 500 draws {taken:.0f} s")
    for name in ("sigma", "phi", "rate"):
        least = np.min(effective_sample_size(np.asarray(found[name])))
        print(f"{name}: {least:.0f} effective draws, so {taken * 400 / least:.0f} s for 400")


if __name__ == "__main__":
    numpyro.enable_x64()
    paths = map(Path, sys.argv[2:])
    if sys.argv[1] == "fixture":
        write_fixture(*paths)
    else:
        time_sampler(*paths)
