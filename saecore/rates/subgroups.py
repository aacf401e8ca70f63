"""Applies a rate method to everyone, and then to each subgroup by itself."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from ..messages import Message, ModelError
from ..results.output import Output
from ..runtime.runtime import Runtime
from .problem import RateProblem

Compute = Callable[[RateProblem, Runtime], Output]


def with_subgroups(compute: Compute) -> Compute:
    """The estimator whose output has the subgroups' rows after everyone's."""

    def estimate(problem: RateProblem, runtime: Runtime) -> Output:
        if not problem.subgroups:
            return compute(problem, runtime)
        problems = [problem, *map(problem.of_subgroup, problem.subgroups)]
        outputs: dict[str, Output] = {}
        for done, each in enumerate(problems):
            part = runtime.part(done / len(problems), (done + 1) / len(problems))
            part = replace(part, warnings=[], caps=[])
            try:
                outputs[each.group] = _labelled(compute(each, part), each)
            except ModelError as error:
                if not each.group:
                    raise
                part.warn(
                    Message("no-subgroup-rates", "It gets no rates. {fault}", fault=error.message)
                )
            new = [warning for warning in part.warnings if warning not in runtime.warnings]
            runtime.warn(*(_in_subgroup(warning, each.group) for warning in new))
            for cap in part.caps:
                runtime.cap_grades(cap.reason, cap.grade, **cap.where, group=[each.group])
        return _joined(outputs)

    return estimate


def _in_subgroup(message: Message, group: str) -> Message:
    if not group:
        return message
    return Message(message.code, "Subgroup “{group}”: {text}", group=group, text=message)


def _labelled(output: Output, problem: RateProblem) -> Output:
    rows = output.estimates.assign(
        group=problem.group, denominator="subgroup" if problem.among else "everyone"
    )
    checks = [
        replace(each, title=_in_subgroup(each.title, problem.group)) for each in output.checks
    ]
    return replace(output, estimates=rows, checks=tuple(checks))


def _joined(outputs: dict[str, Output]) -> Output:
    everyone = outputs.pop("")
    joined = everyone.followed_by(outputs.values())
    indicators = {
        name: replace(
            everyone.indicators.get(name, about),
            groups={
                g: each.indicators[name] for g, each in outputs.items() if name in each.indicators
            },
        )
        for name, about in joined.indicators.items()
    }
    fit = {**everyone.fit, "groups": {group: each.fit for group, each in outputs.items()}}
    return replace(joined, indicators=indicators, fit=fit)
