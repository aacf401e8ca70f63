"""A number of poor is modelled as a poverty rate, and then multiplied by the population."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..indicators.catalogue import Estimand, parse
from ..results.estimates import Estimates
from ..results.output import Indicator, Rows


def rate_name(name: str) -> str:
    """The name of a count's rate; any other indicator's own."""
    return re.sub(r"^poor(?=_|$)", "fgt0", name)


def as_rates(estimands: Sequence[Estimand]) -> list[Estimand]:
    """The requests with each count replaced by its rate, unless that is among them."""
    rates = {item.name: item for item in estimands if item.kind != "poor"}
    for item in estimands:
        if item.kind == "poor":
            name = rate_name(item.name)
            rate = replace(parse("fgt0"), name=name, line=item.line)
            rates.setdefault(name, rate)
    return list(rates.values())


def reported_as(rate: Estimand, estimands: Sequence[Estimand]) -> dict[str, Indicator]:
    """The requested indicators that an estimate of ``rate`` gives: itself, its count, or both."""
    return {
        item.name: item.indicator
        for item in estimands
        if (rate_name(item.name) if item.kind == "poor" else item.name) == rate.name
    }


def reported_rows(
    reported: Mapping[str, Indicator], labels: Mapping[str, Any], rates: Estimates
) -> Iterator[Rows]:
    """Estimates under each of their names. A count is the rate times ``labels["population"]``."""
    for name, indicator in reported.items():
        found = rates.times(labels["population"]) if indicator.additive == "sum" else rates
        yield {**labels, "indicator": name}, found
