"""The shape of every method: load a frozen problem, then compute from it alone."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from ..results.checks import Check
from ..results.output import Output
from .context import Context
from .runtime import Runtime

P = TypeVar("P")


@dataclass(frozen=True)
class Estimator(Generic[P]):
    """A method's code.

    Attributes
    ----------
    load
        Reads all that the method needs, its options included.
    compute
        Opens no file but the census's own, and looks nothing up.
    compare
        Checks that set side by side all methods that share it. It takes the first one's problem,
        and their outputs and labels by name.
    """

    load: Callable[[Context], P]
    compute: Callable[[P, Runtime], Output]
    compare: Callable[[P, Mapping[str, Output], Mapping[str, str]], Iterable[Check]] | None = None

    def __call__(self, context: Context) -> Output:
        runtime = replace(context.runtime, caps=[])
        output = self.compute(self.load(context), runtime)
        return replace(output, caps=(*output.caps, *runtime.caps))
