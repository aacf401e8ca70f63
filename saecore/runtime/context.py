"""What a loader gets: the analysis, the cache, and what other loaders have made."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from ..analysis.document import Analysis
from .cache import Cache
from .inputs import Inputs
from .runtime import Runtime

T = TypeVar("T")
Loader = Callable[["Context"], Any]


@dataclass(frozen=True)
class Context(Runtime):
    """One run's shared state. Only loaders take it; estimators get its ``runtime``.

    ``cache`` is the cache's folder; loaders reach it through ``inputs``, by default its own.
    ``draw`` has the rows and weights of the laboratory's sample of the survey file.
    """

    analysis: Analysis
    cache: Path
    inputs: Inputs = field(default=cast("Inputs", None), kw_only=True)
    custom_indicators: Mapping[str, Callable[..., float]] = field(default_factory=dict)
    draw: tuple[np.ndarray, np.ndarray] | None = None
    loaded: dict[Loader, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "inputs", self.inputs or Inputs(Cache(self.cache)))

    def load(self, loader: Callable[[Context], T]) -> T:
        """``loader(self)``, computed once per run."""
        if loader not in self.loaded:
            self.loaded[loader] = loader(self)
        value: T = self.loaded[loader]
        return value

    @property
    def runtime(self) -> Runtime:
        """The part that an estimator may use."""
        return Runtime(**{each.name: getattr(self, each.name) for each in fields(Runtime)})
