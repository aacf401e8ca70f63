"""Small area estimation: describe a job as an ``Analysis``, ``run`` it, read the ``Result``.

Only the names in ``__all__`` are public. The submodules may change in any release.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from .library_caches import provide_cache_folders
from .messages import InputError, Message, ModelError, SaemapError
from .version import __version__ as __version__

if TYPE_CHECKING:
    from .analysis.document import Analysis
    from .evaluation.comparison import Comparison
    from .evaluation.experiment import evaluate
    from .results.fitted import Fitted
    from .results.result import Result
    from .runner import run
    from .standalone import fay_herriot, smooth_rates

__all__ = [
    "Analysis",
    "Comparison",
    "Fitted",
    "InputError",
    "Message",
    "ModelError",
    "Result",
    "SaemapError",
    "evaluate",
    "fay_herriot",
    "run",
    "smooth_rates",
]

# Imported on first use, so that `saemap --help` need not wait for pandas.
_HOMES = {
    "Analysis": "analysis.document",
    "Result": "results.result",
    "run": "runner",
    "Fitted": "results.fitted",
    "fay_herriot": "standalone",
    "smooth_rates": "standalone",
    "Comparison": "evaluation.comparison",
    "evaluate": "evaluation.experiment",
}

provide_cache_folders()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
