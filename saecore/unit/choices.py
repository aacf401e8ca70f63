"""What ``auto`` does for the effects, transformation, fit and error distribution, and why."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from ..analysis.model import Model
from ..messages import InputError, Message
from .fits import distributions, transforms
from .fits.heaps import find_heaps
from .fits.likelihood import maximise
from .fits.nested import FitMethod
from .fits.sample import Array, Sample, totals
from .fits.transforms import Transform
from .regions import SPARE_RECORDS, Region

# The log-normal model is kept unless a test rejects it at 1%; 3.32 is half of χ²(1) at that level.
SIGNIFICANCE = 0.01
LIKELIHOOD_GAIN = 3.32
# Fewer residuals say too little of their distribution's shape.
FEWEST_RESIDUALS = 100
# Losses beyond this share of typical welfare would dictate the shift for everyone.
DEEPEST_LOSS = 0.25
# Simulated welfare with no finite mean is capped at this multiple of the survey's highest.
HIGHEST_MULTIPLE = 10


@dataclass(frozen=True)
class Choice:
    """What a setting came to, and why."""

    setting: str
    value: str
    reason: Message


def as_set(setting: str, value: str) -> Choice:
    return Choice(setting, value, Message("choice-set", "Set in the analysis."))


def choose_effects(
    region: Region, wanted: str, *, single: bool, census_clusters: bool
) -> tuple[Sample, Choice]:
    """The sample with its nesting. With ``single``, as in ELL, it has at most one effect."""
    records = region.records
    areas = len(np.unique(records.area))
    clusters = len(np.unique(records.area * (records.cluster.max() + 1) + records.cluster))
    if "cluster" in wanted and not records.clustered:
        raise InputError(
            "no-cluster-column",
            "Cluster effects need the cluster column of {file}. Choose it, or other effects.",
            file=records.name,
        )
    choice = as_set("effects", wanted)
    if single and wanted in ("auto", "area-and-cluster"):
        both = records.clustered and census_clusters
        reason = Message(
            "choice-location",
            "ELL has one location effect: the cluster's if both files name clusters, or else the "
            "area's.",
        )
        choice = Choice("effects", "cluster" if both else "area", reason)
    elif wanted == "auto" and records.clustered:
        reason = Message(
            "choice-two-fold",
            "The survey has clusters. Ignoring them would make sampled areas look too certain.",
        )
        choice = Choice("effects", "area-and-cluster", reason)
    elif wanted == "auto":
        choice = Choice(
            "effects", "area", Message("choice-one-fold", "The survey has no clusters.")
        )

    value, spare = choice.value, len(records) - region.x.shape[1]
    nested = value == "area-and-cluster"
    if "cluster" in value and min(spare - clusters, clusters - areas * nested) < SPARE_RECORDS:
        value = "area"
    if "area" in value and (areas < 2 or spare - areas < 1):
        value = "cluster" if "cluster" in value else "none"
    if value != choice.value:
        reason = Message(
            "choice-effects-reduced",
            "The survey cannot tell more effects apart: it has {records:,} records, {clusters:,} "
            "clusters and {areas:,} areas.",
            records=len(records),
            clusters=clusters,
            areas=areas,
        )
        choice = Choice("effects", value, reason)
    sample = Sample.of(
        region.x,
        records.area,
        cluster=records.cluster if "cluster" in value else None,
        weight=records.persons if region.by_person else records.weight,
        area_effects="area" in value,
    )
    return sample, choice


def choose_fit(wanted: str, sample: Sample, *, ell: bool) -> tuple[FitMethod, Choice]:
    """How the variances are estimated."""
    if wanted in ("reml", "ml", "henderson", "moments"):
        method: FitMethod = wanted  # type: ignore[assignment]
        return method, as_set("fit", wanted)
    if ell:
        return "moments", Choice("fit", "moments", Message("choice-ell", "As PovMap does it."))
    reason = Message("choice-reml", "REML is the most precise for variances.")
    if sample.weighted:
        reason = Message(
            "choice-reml-weighted",
            "REML is the most precise for variances. Coefficients and effects use the survey's "
            "weights.",
        )
    return "reml", Choice("fit", "reml", reason)


def lowest_modelled(options: Model, welfare: Array) -> float:
    """The amount to which lower welfare is raised for the fit."""
    automatic = options.transform in ("auto", "arcsine")
    mostly_positive = np.mean(welfare < 0) < 0.05
    return -DEEPEST_LOSS * transforms.typical(welfare) if automatic and mostly_positive else -np.inf


def choose_transform(
    options: Model, samples: Sequence[Sample], welfare: Array
) -> tuple[Transform, Choice]:
    """One transformation for all regions. ``welfare`` holds their samples' in turn."""
    ends = np.cumsum([len(sample.x) for sample in samples])[:-1]

    def likelihood(response: Array) -> float:
        parts = zip(samples, np.split(response, ends), strict=True)
        return sum(maximise(sample, part)[1] for sample, part in parts)

    choice = as_set("transform", options.transform)
    match options.transform:
        case "none":
            return transforms.identity(welfare), choice
        case "log":
            return transforms.power_transform(welfare, options.shift), choice
        case "log-shift":
            return transforms.fit_shift(welfare, likelihood), choice
        case "box-cox":
            return transforms.fit_power(welfare, likelihood, options.shift), choice
    transform, choice = _automatic_transform(welfare, likelihood)
    return replace(transform, heaps=find_heaps(welfare, transform.apply(welfare))), choice


def _automatic_transform(
    welfare: Array, likelihood: transforms.Likelihood
) -> tuple[Transform, Choice]:
    """The most likely candidate; a fitted shift must pass a likelihood-ratio test."""
    candidates = {"log-shift": transforms.fit_shift(welfare, likelihood)}
    if welfare.min() > 0:
        candidates["log"] = transforms.power_transform(welfare, 0.0)
    candidates["none"] = transforms.identity(welfare)
    scores = {name: transforms.score(t, welfare, likelihood) for name, t in candidates.items()}
    name = max(scores, key=lambda name: scores[name] - LIKELIHOOD_GAIN * (name == "log-shift"))
    if name == "log":
        reason = Message("choice-log", "A fitted shift does not improve on the plain logarithm.")
    elif name == "none":
        reason = Message("choice-none", "Welfare fits the model best as it is.")
    elif "log" in scores:
        reason = Message(
            "choice-shift",
            "It fits better than the plain logarithm: the log-likelihood is {gain:,.1f} higher.",
            gain=scores[name] - scores["log"],
        )
    else:
        reason = Message(
            "choice-shift-needed",
            "Some welfare is zero or less, which the plain logarithm cannot take.",
        )
    return candidates[name], Choice("transform", name, reason)


def bounded(transform: Transform, options: Model, welfare: Array) -> Transform:
    """Limits for simulated welfare. A set transformation with normal errors has no floor."""
    textbook = options.residuals == "normal" and options.transform not in ("auto", "arcsine")
    floor = -np.inf if textbook or np.mean(welfare < 0) >= 0.05 else min(0.0, float(welfare.min()))
    unbounded = transform.power < 0 or options.residuals == "t"
    ceiling = HIGHEST_MULTIPLE * float(np.abs(welfare).max()) if unbounded else np.inf
    return replace(transform, floor=floor, ceiling=ceiling)


@dataclass(frozen=True)
class Shape:
    """How standardised residuals depart from normality, with the p-values of two tests."""

    skewness: float
    kurtosis: float
    p_normal: float
    p_alike: float

    @classmethod
    def of(cls, residuals: Array, fitted: Array) -> Shape:
        """Jarque and Bera's test, and one of equal means and variances at all levels of x'β."""
        errors = distributions.standardised(residuals, np.ones(len(residuals)))
        skewness, kurtosis = float(np.mean(errors**3)), float(np.mean(errors**4))
        statistic = len(errors) * (skewness**2 / 6 + (kurtosis - 3) ** 2 / 24)
        level = np.searchsorted(distributions.level_cuts(fitted), fitted)
        count = np.bincount(level)
        means, squares = totals(level, errors) / count, totals(level, errors**2) / count
        differences = count @ (means**2 + (squares - 1) ** 2 / max(kurtosis - 1, 1e-9))
        alike = float(chdtrc(2 * len(count) - 2, differences)) if len(count) > 1 else 1.0
        return cls(skewness, kurtosis, float(chdtrc(2, statistic)), alike)


def choose_distribution(wanted: str, shape: Shape, count: int) -> Choice:
    """Which distribution household errors are drawn from."""
    if wanted != "auto":
        return as_set("residuals", wanted)
    if count < FEWEST_RESIDUALS:
        reason = Message("choice-few", "There are too few residuals to learn another law from.")
        return Choice("residuals", "normal", reason)
    if min(shape.p_normal, shape.p_alike) > SIGNIFICANCE:
        reason = Message("choice-normal", "The residuals agree with one normal law.")
        return Choice("residuals", "normal", reason)
    if shape.p_normal > SIGNIFICANCE:
        reason = Message(
            "choice-by-level",
            "The residuals of households predicted to be poor and to be rich differ.",
        )
        return Choice("residuals", "empirical-by-level", reason)
    reason = Message(
        "choice-empirical",
        "The residuals are not normal: their skewness is {skewness:.2f} and their kurtosis "
        "{kurtosis:.1f}, where a normal law has 0 and 3.",
        skewness=shape.skewness,
        kurtosis=shape.kurtosis,
    )
    # With heavy tails the test of equal levels has little power, and levels lose little precision.
    several = count >= 2 * distributions.HOUSEHOLDS_PER_LEVEL
    return Choice("residuals", "empirical-by-level" if several else "empirical", reason)
