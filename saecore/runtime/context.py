"""What a method gets: the analysis, shared inputs, and ways to warn, report and parallelise."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from ..analysis.document import Analysis
from ..messages import Message
from .parallel import Pool

T = TypeVar("T")
R = TypeVar("R")

Progress = Callable[[float, Message], None]
Loader = Callable[["Context"], Any]


def _silent(fraction: float, step: Message) -> None:
    """The progress listener of a caller who gave none."""


@dataclass(frozen=True)
class Context:
    """One run's shared state.

    ``cache`` is a folder for imported tables and other derived files; name them by content, as the
    dashboard keeps the folder between runs. ``progress`` takes the share of the method done.
    """

    analysis: Analysis
    cache: Path
    pool: Pool = field(default_factory=Pool)
    progress: Progress = _silent
    custom_indicators: Mapping[str, Callable[..., float]] = field(default_factory=dict)
    warnings: list[Message] = field(default_factory=list)
    loaded: dict[Loader, Any] = field(default_factory=dict)

    def load(self, loader: Callable[[Context], T]) -> T:
        """``loader(self)``, computed once per run."""
        if loader not in self.loaded:
            self.loaded[loader] = loader(self)
        value: T = self.loaded[loader]
        return value

    def warn(self, *messages: Message) -> None:
        """Keep warnings for the result, each once."""
        for message in messages:
            if message not in self.warnings:
                self.warnings.append(message)

    def map(self, task: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        """``task`` of each item, in order, on the run's workers. Both must be picklable."""
        return self.pool.map(task, items)

    def part(self, start: float, end: float) -> Context:
        """This context, with its progress from 0 to 1 standing for ``start`` to ``end`` here."""
        return replace(
            self, progress=lambda done, step: self.progress(start + (end - start) * done, step)
        )
