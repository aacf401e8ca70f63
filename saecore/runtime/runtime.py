"""All that an estimator may use besides its problem: workers, progress and warnings."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Self, TypeVar

from ..messages import Message
from ..results.caps import Cap, Grade
from .fits import Fits
from .parallel import Pool

T = TypeVar("T")
R = TypeVar("R")
Progress = Callable[[float, Message], None]


def _silent(fraction: float, step: Message) -> None:
    """The progress listener of a caller who gave none."""


@dataclass(frozen=True, kw_only=True)
class Runtime:
    """It opens no file and knows no setting.

    Attributes
    ----------
    progress
        Takes the share of the method done, and the step.
    method
        The running method's label, for its warnings.
    diagnose
        False where only the estimates are wanted, as in repeated sampling.
    fits
        Those of earlier runs, if this one may use and add to them.
    """

    pool: Pool = field(default_factory=Pool)
    progress: Progress = _silent
    warnings: list[Message] = field(default_factory=list)
    caps: list[Cap] = field(default_factory=list)
    method: Message | str = ""
    diagnose: bool = True
    fits: Fits | None = None

    def warn(self, *messages: Message) -> None:
        """Keep warnings for the result, each once."""
        for message in messages:
            if message not in self.warnings:
                self.warnings.append(message)

    def cap_grades(
        self, reason: Message, grade: Grade = "caution", **where: Collection[str]
    ) -> None:
        """Let no estimate have a better grade, or only those with these values in these columns.

        An estimator's call covers its own method, and a call on the context covers every method.
        """
        self.caps.append(Cap(reason, grade, where))

    def map(self, task: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        """``task`` of each item, in order, on the run's workers. Both must be picklable."""
        return self.pool.map(task, items)

    def remember(self, inputs: object, fit: Callable[[Runtime], T]) -> T:
        """``fit(runtime)`` with its warnings and caps, unless it was made from equal ``inputs``.

        They must hold all that it depends on. Both they and the fit must be picklable.
        """
        if self.fits is None:
            return fit(self)

        def recorded() -> tuple[T, list[Message], list[Cap]]:
            own = replace(self, warnings=[], caps=[])
            return fit(own), own.warnings, own.caps

        found, warnings, caps = self.fits.find(inputs, recorded)
        self.warn(*warnings)
        self.caps.extend(caps)
        return found

    def part(self, start: float, end: float) -> Self:
        """A copy whose progress from 0 to 1 stands for ``start`` to ``end`` here."""
        return replace(
            self, progress=lambda done, step: self.progress(start + (end - start) * done, step)
        )
