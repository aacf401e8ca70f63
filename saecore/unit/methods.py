"""The unit-level methods, as the table of methods calls them."""

from __future__ import annotations

from collections.abc import Sequence

from ..checks import Check
from ..context import Context
from ..indicators.catalogue import describe, requested
from ..inputs.records import census
from ..output import Output
from .eb import predict
from .model import UnitModel, nested_model
from .summary import Summary, estimates_table

_FIT_SHARE = 0.1


def census_eb(context: Context) -> Output:
    """Empirical best prediction with every census household simulated."""
    model = context.part(0, _FIT_SHARE).load(nested_model)
    return _output(context, model, predict(context.part(_FIT_SHARE, 1), model, keep_observed=False))


def molina_rao(context: Context) -> Output:
    """Empirical best prediction in which survey households keep their observed welfare."""
    model = context.part(0, _FIT_SHARE).load(nested_model)
    return _output(context, model, predict(context.part(_FIT_SHARE, 1), model, keep_observed=True))


def _output(
    context: Context, model: UnitModel, summary: Summary, checks: Sequence[Check] = ()
) -> Output:
    estimates, errors = estimates_table(context, model, summary)
    return Output(
        estimates,
        describe(context.load(requested)),
        errors=errors,
        parents=context.load(census).parents,
    )
