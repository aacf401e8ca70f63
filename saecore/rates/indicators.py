"""What rate methods call their indicators: with the event's name, and a subgroup's denominator."""

from __future__ import annotations

from dataclasses import replace
from pathlib import PurePath

from ..messages import Message
from ..results.output import Indicator, Unit
from .problem import RateProblem

AGE_STANDARDISED = "age_standardised_rate"


def describe(name: str, problem: RateProblem) -> Indicator:
    """A rate or a risk."""
    per, event = problem.per, problem.event_name
    if name == "risk":
        label = Message("indicator-risk", "Relative risk")
    elif name == "rate":
        label = Message("indicator-rate", "Rate per {per:,.10g}", per=per)
    elif name == AGE_STANDARDISED:
        label = Message(
            "indicator-age-standardised",
            "Age-standardised rate per {per:,.10g} ({standard})",
            per=per,
            standard=_standard(problem),
        )
    else:
        label = Message("indicator-standardised-rate", "Standardised rate per {per:,.10g}", per=per)
    if name == "risk":
        about = named(problem, label, "risk")
    else:
        about = replace(named(problem, label, "rate", _per_people(problem)), per=per)
    if name == "rate":
        if event:
            label = Message("indicator-named-rate", "{event} per {per:,.10g}", event=event, per=per)
        about = replace(about, label=of_subgroup(problem, label), additive="mean")
    if problem.options.average and name != AGE_STANDARDISED:
        label = Message(
            "indicator-averaged", "{indicator}, averaged over neighbours", indicator=about.label
        )
        about = replace(about, label=label)
    return about


def named(
    problem: RateProblem, label: Message, unit: Unit, caption: Message | None = None
) -> Indicator:
    """An indicator whose label tells of the event and the subgroup."""
    if event := problem.event_name:
        label = Message("indicator-named", "{event} · {indicator}", event=event, indicator=label)
    return Indicator(of_subgroup(problem, label), unit, caption=caption, event=event)


def _standard(problem: RateProblem) -> Message | str:
    if own := problem.options.standard_population:
        return PurePath(own.source_name).stem
    return Message("who-standard", "WHO's standard population")


def of_subgroup(problem: RateProblem, label: Message) -> Message:
    """The label with the subgroup and its denominator, if the problem is a subgroup's."""
    if not problem.group:
        return label
    values = {"indicator": label, "group": problem.group}
    if problem.among not in ("", problem.group):
        return Message(
            "indicator-among",
            "{indicator}: {group} (population: {among})",
            among=problem.among,
            **values,
        )
    if not problem.among:
        return Message("indicator-common", "{indicator}: {group} (everyone's population)", **values)
    return Message("indicator-own", "{indicator}: {group} (own population)", **values)


def _per_people(problem: RateProblem) -> Message | None:
    """A legend's heading, where “per so many people” does not say all."""
    values = {"per": problem.per, "group": problem.among}
    event = problem.event_name or Message("events", "Events")
    if problem.group and not problem.among:
        return Message(
            "per-everyone", "{event} per {per:,.10g} of the whole population", event=event, **values
        )
    if problem.group:
        return Message(
            "per-subgroup", "{event} per {per:,.10g} people in “{group}”", event=event, **values
        )
    if problem.event_name:
        return Message("per-people", "{event} per {per:,.10g} people", event=event, **values)
    return None
