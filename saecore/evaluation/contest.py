"""Which contender won, on the same areas; and whether a survey alone would have said so."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from ..messages import Message, phrase
from ..methods import METHODS
from ..results.checks import Check
from ..results.output import AREA_LEVEL
from .measures import Draws

_POOR_COVERAGE = 0.9


def label(contender: str) -> Message | str:
    """A method's label, or a variant's own name."""
    return phrase(METHODS[contender].label) if contender in METHODS else contender


def on_common_areas(draws: Mapping[str, Draws]) -> dict[str, Draws]:
    """Each contender's figures, less the areas that another left out of the same sample.

    A contender that gave an indicator for no area, as when it failed, takes nothing from the rest.
    """
    first = next(iter(draws.values()))
    kept, areas = np.ones(first.estimate.shape, bool), first.targets["level"] == AREA_LEVEL
    for _, rows in first.targets[areas].groupby(["indicator", "group"]):
        columns = first.targets.index.get_indexer(rows.index)
        for each in draws.values():
            given = ~np.isnan(each.estimate[:, columns])
            kept[:, columns] &= given | ~given.any(axis=1, keepdims=True)
    return {
        name: replace(each, estimate=np.where(kept, each.estimate, np.nan))
        for name, each in draws.items()
    }


@dataclass(frozen=True, eq=False)
class Contest:
    """One indicator's ``mse`` and ``coverage``, by sample and contender, on the same areas."""

    mse: pd.DataFrame
    coverage: pd.DataFrame
    all_areas: bool

    @classmethod
    def of(cls, draws: Mapping[str, Draws], indicator: str) -> Contest:
        """Among the contenders that need no sample in an area, if they are two or more."""
        targets = next(iter(draws.values())).targets
        rows = (targets["level"] == AREA_LEVEL) & (targets["group"] == "")
        rows &= (targets["indicator"] == indicator) & targets["truth"].notna()
        own = {name: each.of(rows) for name, each in draws.items()}
        own = {name: each for name, each in own.items() if not np.isnan(each.estimate).all()}
        whole = {name: each for name, each in own.items() if reaches_unsampled(each)}
        mse, coverage = {}, {}
        for name, each in on_common_areas(whole if len(whole) > 1 else own).items() if own else ():
            truth = each.targets["truth"].to_numpy(each.lower.dtype)
            error = pd.DataFrame(each.estimate - truth, dtype=float)
            covers = pd.DataFrame((each.lower <= truth) & (truth <= each.upper), dtype=float)
            mse[name] = (error**2).mean(axis=1)
            coverage[name] = covers.where(error.notna() & ~np.isnan(each.lower)).mean(axis=1)
        return cls(pd.DataFrame(mse), pd.DataFrame(coverage), len(whole) in (len(mse), len(own)))

    def verdict(self, indicator: Message, *, doubted: bool) -> Check:
        """The contenders by RMSE, the best first, with a sentence on the winner."""
        rmse = np.sqrt(self.mse.mean()).sort_values(kind="stable")
        table = pd.DataFrame({"method": rmse.index, "rmse": rmse.to_numpy()})
        title = Message("laboratory-winner", "Which method won")
        notes = list(self._sentences(indicator, rmse))
        if doubted:
            notes.append(
                Message(
                    "laboratory-doubts",
                    "Serious doubts about the data are open and may have decided this. Read the "
                    "warnings.",
                )
            )
        return Check("winner", title, table, notes=tuple(notes))

    def _sentences(self, indicator: Message, rmse: pd.Series) -> Iterator[Message]:
        if rmse.empty:
            return
        best = rmse.index[0]
        names = {"indicator": indicator, "method": label(best)}
        if len(rmse) == 1:
            yield Message(
                "laboratory-alone", "{indicator}: only “{method}” gave estimates.", **names
            )
        else:
            gain = 1 - rmse.iloc[0] / rmse.iloc[1] if rmse.iloc[1] else 0.0
            figures = {**names, "second": label(rmse.index[1]), "gain": gain}
            if not self._clear(best, rmse.index[1]):
                yield Message(
                    "laboratory-close",
                    "{indicator}: “{method}” came first, but too narrowly for these samples to "
                    "tell it from “{second}”.",
                    **figures,
                )
            elif self.all_areas:
                yield Message(
                    "laboratory-won",
                    "{indicator}: “{method}” won. Its typical error (RMSE) over all areas was "
                    "{gain:.0%} below that of the next, “{second}”.",
                    **figures,
                )
            else:
                yield Message(
                    "laboratory-won-sampled",
                    "{indicator}: “{method}” won. Its typical error (RMSE) in the sampled areas "
                    "was {gain:.0%} below that of the next, “{second}”.",
                    **figures,
                )
        if (coverage := self.coverage[best].mean()) < _POOR_COVERAGE:
            yield Message(
                "laboratory-poor-coverage",
                "Its 95% intervals held the truth only {coverage:.0%} of the time.",
                coverage=coverage,
            )

    def _clear(self, first: str, second: str) -> bool:
        """A paired t test over the samples."""
        gaps = (self.mse[second] - self.mse[first]).dropna()
        return bool(gaps.mean() > special.stdtrit(len(gaps) - 1, 0.975) * gaps.sem())

    def choices(self, picks: list[tuple[str, bool] | None]) -> Iterator[Check]:
        """``picks`` has each sample's own choice of method, and whether it called that clear."""
        rows = [
            (sample + 1, *pick, mse.idxmin(), np.sqrt(mse[pick[0]] / mse.min()) - 1)
            for sample, pick in enumerate(picks)
            if pick and pick[0] in (mse := self.mse.iloc[sample].dropna()) and mse.min() > 0
        ]
        if not rows:
            return
        table = pd.DataFrame(rows, columns=["sample", "chosen", "clear", "best", "loss"])
        right = table["chosen"] == table["best"]
        note = Message(
            "laboratory-choice",
            "An ordinary run advises a method from its survey alone. That advice named the truly "
            "best method in {right:,} of {count:,} samples, and in {surely_right:,} of the "
            "{sure:,} in which it saw a clear winner. Following it gave an RMSE {loss:.1%} above "
            "the best, on average.",
            right=right.sum(),
            count=len(table),
            surely_right=(right & table["clear"]).sum(),
            sure=table["clear"].sum(),
            loss=table["loss"].mean(),
        )
        title = Message("laboratory-choice-title", "Would a survey alone have chosen well?")
        yield Check("choice", title, table, notes=(note,))


def reaches_unsampled(draws: Draws) -> bool:
    """Whether it estimates areas with no sample, or there are none."""
    unsampled = (draws.sizes == 0) & (draws.targets["level"] == AREA_LEVEL).to_numpy()
    return not unsampled.any() or not np.isnan(draws.estimate[unsampled]).all()
