"""Keeps a draft's deprivations, their weights and the indicators that they give in step."""

from __future__ import annotations

from collections.abc import Sequence

from saecore.analysis import MPI_CHOICES

from .settings import Draft, put_at, remove_at, setting_at, value_at

_NAMES = "indicators.names"


def has_welfare(draft: Draft) -> bool:
    """Whether a column of income or consumption is chosen."""
    return any(value_at(draft, f"{key}.welfare") for key in ("survey", "truth"))


def follow_indicators(draft: Draft, before: Sequence[str]) -> None:
    """Choosing a first multidimensional indicator opens the section; dropping the last ends it."""
    names = setting_at(_NAMES).value(draft)
    if not MPI_CHOICES.keys().isdisjoint(names):
        draft.setdefault("deprivations", {"weights": {}})
        if not has_welfare(draft):
            put_at(draft, _NAMES, [name for name in names if name in MPI_CHOICES])
    elif not MPI_CHOICES.keys().isdisjoint(before):
        remove_at(draft, "deprivations")


def switch(draft: Draft, *, on: bool) -> None:
    """Turn multidimensional poverty on, with its three indicators, or off."""
    setting = setting_at(_NAMES)
    others = [name for name in setting.value(draft) if name not in MPI_CHOICES]
    setting.store(draft, [*others, *MPI_CHOICES] if on else others or None)
    follow_indicators(draft, list(MPI_CHOICES))


def hide(draft: Draft, columns: Sequence[str]) -> None:
    """Predict these although the census has them. They can then be no covariates."""
    setting_at("deprivations.modelled").store(draft, list(columns))
    covariates = setting_at("model.covariates")
    covariates.store(draft, [name for name in covariates.value(draft) if name not in columns])


def choose(draft: Draft, columns: Sequence[str], *, equal: bool = False) -> None:
    """Make these the deprivations. Equal weights stay equal; others stay as they were typed."""
    weights = value_at(draft, "deprivations.weights") or {}
    if equal or len(set(weights.values())) <= 1:
        weights = {}
    chosen = {name: weights.get(name, 1 / len(columns)) for name in columns}
    put_at(draft, "deprivations.weights", chosen)
    hidden = setting_at("deprivations.modelled")
    hidden.store(draft, [name for name in hidden.value(draft) if name in chosen])
