"""The laboratory's tables, charts and maps as one HTML file."""

from __future__ import annotations

from saecore import Analysis, Comparison
from saecore.evaluation import true_values
from saecore.results import Check

from ..locales import _, say
from .markup import render
from .publication import Publication
from .report_parts import check_part
from .withholding import discreet


def comparison_title(comparison: Comparison) -> str:
    """What was sampled, and how often."""
    return _(
        "{count:,} samples of {file}",
        count=comparison.samples["sample"].max(),
        file=comparison.provenance["inputs"]["truth"]["file"],
    )


def verdict_text(comparison: Comparison, indicator: str) -> str:
    """Which method won; empty for a comparison that does not say."""
    return " ".join(map(say, comparison.verdicts.get(indicator, ())))


def checks_of(comparison: Comparison, indicator: str) -> list[Check]:
    """One indicator's tables and charts, which follow its verdict."""
    own = (check for check in comparison.checks if check.key.endswith(f":{indicator}"))
    return [check for check in own if not check.key.startswith("winner:")]


def comparison_report(comparison: Comparison, label: str = "") -> str:
    """The report's HTML. ``label`` is what the dashboard calls the run."""
    publication = Publication(true_values(comparison), Analysis(methods=("direct",)))
    return render(
        "comparison",
        sheet="report",
        title=comparison_title(comparison),
        verdicts=[verdict_text(comparison, name) for name in comparison.verdicts],
        warnings=[say(discreet(warning)) for warning in comparison.warnings],
        indicators=[
            (
                say(indicator.label),
                [check_part(check, publication) for check in checks_of(comparison, name)],
            )
            for name, indicator in comparison.indicators.items()
        ],
        analysis=Analysis.from_dict(comparison.provenance["analysis"]).to_toml(),
        texts={
            "kind": " · ".join(filter(None, [_("Comparison of methods"), label])),
            "warnings": _("Warnings"),
            "analysis": _("Analysis file"),
        },
    )
