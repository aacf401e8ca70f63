"""The laboratory's tables, charts and maps as one HTML file."""

from __future__ import annotations

from saecore import Analysis, Comparison, Result
from saecore.evaluation.truth import KEYS
from saecore.results.output import Output
from saecore.results.tidy import estimates_table

from ..locales import _, say
from .blocks import check_block
from .markup import render
from .publication import Publication


def comparison_title(comparison: Comparison) -> str:
    """What was sampled, and how often."""
    return _(
        "{count:,} samples of {file}",
        count=comparison.samples["sample"].max(),
        file=comparison.provenance["inputs"]["truth"]["file"],
    )


def comparison_report(comparison: Comparison) -> str:
    """The report's HTML."""
    publication = _true_values(comparison)
    return render(
        "comparison",
        sheet="report",
        title=comparison_title(comparison),
        warnings=[say(warning) for warning in comparison.warnings],
        indicators=[
            (
                say(indicator.label),
                [
                    check_block(check, publication)
                    for check in comparison.checks
                    if check.key.endswith(f":{name}")
                ],
            )
            for name, indicator in comparison.indicators.items()
        ],
        analysis=Analysis.from_dict(comparison.provenance["analysis"]).to_toml(),
        texts={
            "kind": _("Comparison of methods"),
            "warnings": _("Warnings"),
            "analysis": _("Analysis file"),
        },
    )


def _true_values(comparison: Comparison) -> Publication:
    """The whole population's own figures as a result: the ground on which bias is mapped."""
    analysis = Analysis(methods=("direct",))
    truth = comparison.places.drop_duplicates(KEYS).rename(columns={"truth": "estimate"})
    output = Output(truth[[*KEYS, "estimate"]], comparison.indicators)
    estimates, errors = estimates_table({"direct": output}, comparison.areas, analysis.quality)
    result = Result(
        estimates,
        comparison.indicators,
        comparison.areas,
        comparison.boundaries,
        neighbours=None,
        fits={},
        checks=(),
        warnings=(),
        errors=errors,
        provenance=comparison.provenance,
    )
    return Publication(result, analysis)
