"""What a run works with: its context, inputs, cache, threads and cluster."""

from ..scratch import scratch_folder
from .cache import Cache
from .context import Context
from .inputs import Inputs
from .runtime import Progress

__all__ = ["Cache", "Context", "Inputs", "Progress", "scratch_folder"]
