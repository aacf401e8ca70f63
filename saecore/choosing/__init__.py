"""Which method to publish: a run's methods, scored against the survey's own direct estimates."""

from .advice import advice
from .scores import Entrant, rank_methods, undecided

__all__ = ["Entrant", "advice", "rank_methods", "undecided"]
