"""How the estimates were made, in words: for the workbook's method sheet and for the report."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from babel.dates import format_date

from saecore import Message, Result
from saecore.analysis import Quality, Section, hints, input_files
from saecore.messages import N_
from saecore.methods import METHODS, methods_heeding
from saecore.results import AREA_LEVEL, TOTAL_LEVEL, reasons_of_cv

from ..locales import _, language, number, say, translate
from ..locales.values import worded
from ..maps.formats import QUALITY_LABELS
from .publication import Publication

_FILE_TITLES = {
    "survey": N_("Survey"),
    "census": N_("Census"),
    "areas": N_("Area estimates"),
    "counts": N_("Counts"),
    "population": N_("Population"),
    "boundaries": N_("Boundaries"),
    "tables": N_("Area table"),
}

_PARAMETERS = {
    "mean": N_("Mean"),
    "median": N_("Median"),
    "variance": N_("Variance"),
    "log_variance": N_("Variance of the logarithm"),
    "shape": N_("Shape of the gamma distribution"),
    "intercept": N_("Intercept"),
    "windows_with_zero_variance": N_("Neighbourhoods with no variance"),
    "windows_with_no_events": N_("Neighbourhoods with no events"),
    "records": N_("Records"),
    "areas": N_("Areas"),
    "strata": N_("Strata"),
    "clusters": N_("Clusters"),
    "r_squared": "R²",
    "sigma2u": "σ²u",
    "sigma2v": "σ²v",
    "sigma2e": "σ²e",
    "sigma": "σ",
    "phi": "φ",
    "rho": "ρ",
}


@dataclass(frozen=True)
class Facts:
    """Names and values under a heading."""

    title: str
    rows: list[tuple[str, str]]
    lead: str = ""


def data_facts(publication: Publication) -> list[Facts]:
    """How many areas there are, then each input file with the columns that were used."""
    inputs = publication.result.provenance.get("inputs", {})
    found = [_coverage(publication)]
    for key, section in input_files(publication.analysis):
        kind = key.rstrip(".0123456789")
        rows = [
            (_("File") if section.file else _("Table"), section.source_name),
            *_settings(section, publication, given_only=True),
        ]
        rows += [("SHA-256", inputs[key]["sha256"])] if key in inputs else []
        title = translate(_FILE_TITLES.get(kind, "")) or kind
        if key.startswith("prepare."):
            title = _("Source of the table “{table}”", table=key.split(".")[1])
        found.append(Facts(title, rows))
    return found


def _coverage(publication: Publication) -> Facts:
    table, style = publication.result.estimates, publication.style
    shown = (table["period"] == style.period) & (table["group"] == "")
    areas = table[shown & (table["level"] == AREA_LEVEL) & table["estimate"].notna()]
    total = table[shown & (table["level"] == TOTAL_LEVEL)]
    sampled = areas["area"][areas["n"] > 0].nunique() if not publication.analysis.counts else 0
    counts = (
        (_("Areas with an estimate"), areas["area"].nunique()),
        (_("Areas with a sample"), sampled),
        (publication.n_label, total["n"].max()),
        (_("Population"), total["population"].max()),
    )
    title = " · ".join(filter(None, [_("Coverage"), style.period]))
    return Facts(title, [(name, number(count, ",.0f")) for name, count in counts if count > 0])


def model_facts(publication: Publication) -> dict[str, Facts]:
    """The settings that the methods heeded, then by its name each method, with what it fitted."""
    analysis = publication.analysis
    methods = [METHODS[name] for name in dict.fromkeys(analysis.methods)]
    families = {method.family for method in methods}
    sections: list[Section | None] = [
        analysis.indicators if analysis.survey else None,
        analysis.model if families & {"unit", "area"} else None,
        analysis.rates if "rates" in families else None,
        analysis.neighbours if any(method.neighbours for method in methods) else None,
        analysis.benchmark,
    ]
    rows = [row for part in sections if part for row in _settings(part, publication)]
    rows.append((_("Random seed"), str(analysis.seed)))
    fits = publication.result.fits
    described = {
        method.name: Facts(
            translate(method.label),
            _parameters(fits.get(method.name, {})),
            translate(method.description),
        )
        for method in methods
    }
    return {"": Facts(_("Settings"), list(dict.fromkeys(rows))), **described}


def method_in_words(name: str) -> str:
    """One sentence on a method, for a reader who is no statistician."""
    method = METHODS.get(name)
    if method is None or method.unsmoothed:
        return _("Each area's figure rests on its own data alone, so small areas vary by chance.")
    if method.family == "rates":
        return _(
            "Chance makes the rates of small areas extreme, so each is drawn towards those of "
            "other areas, the more so the fewer its people."
        )
    if method.family == "unit":
        return _(
            "A model learns from the survey how living standards go with the traits of "
            "households, and applies that to every household in the census."
        )
    return _(
        "A model joins each area's survey figure with what is known of similar areas, and leans "
        "on the survey the more, the larger its sample there."
    )


def reading_facts(publication: Publication) -> Facts:
    """What the measures of error mean."""
    rows = [
        (_("95% interval"), _("The range that most likely holds the true value.")),
        (_("CV"), _("The standard error as a share of the estimate. Lower is more precise.")),
    ]
    result = publication.result
    bands = Quality.model_validate(result.provenance.get("analysis", {}).get("quality", {}))
    scheme = hints(Quality.model_fields["scheme"]).choices[bands.scheme]
    rows.append((_("Grading scheme"), translate(scheme)))
    for grade, reasons in _reasons_by_grade(result, bands).items():
        words = " ".join(map(say, reasons)) or _("No estimate has this grade.")
        words = _("One of these: {reasons}", reasons=words) if len(reasons) > 1 else words
        rows.append((translate(QUALITY_LABELS[grade]), words))
    return Facts(_("How to read the figures"), rows)


def _reasons_by_grade(result: Result, bands: Quality) -> dict[str, list[Message]]:
    """The reasons that the estimates have; the CV limits for a run that stored none."""
    table = result.estimates
    if "reason" not in table:
        return {grade: [each] for grade, each in reasons_of_cv(*bands.cv_limits).items()}
    given = table.drop_duplicates(["quality", "reason"])
    return {
        grade: [result.reasons[code] for code in given["reason"][given["quality"] == grade]]
        for grade in QUALITY_LABELS
    }


def software_facts(publication: Publication) -> Facts:
    """The versions that made the numbers."""
    versions = publication.result.provenance.get("versions", {})
    return Facts(_("Software"), [(name, str(version)) for name, version in versions.items()])


def made_line(publication: Publication) -> str:
    """Which run made the estimates, and when."""
    made = _("Estimated with saemap")
    if created := publication.result.provenance.get("created"):
        day = format_date(datetime.datetime.fromisoformat(created), "long", locale=language())
        made = _("Estimated with saemap on {date}", date=day)
    return " · ".join(filter(None, [publication.label, made]))


def warnings_of(publication: Publication) -> list[str]:
    """What a reader should know first."""
    note = publication.withholding_note
    accepted = [
        _("Accepted by the analyst: {finding}", finding=doubt.finding)
        for doubt in publication.result.doubts
        if doubt.accepted and doubt.serious
    ]
    return [*([note] if note else []), *map(say, publication.result.warnings), *accepted]


def _settings(
    section: Section, publication: Publication, *, given_only: bool = False
) -> Iterator[tuple[str, str]]:
    for key, info in type(section).model_fields.items():
        value, hint = getattr(section, key), hints(info)
        used = not {*methods_heeding(hint.methods)}.isdisjoint(publication.analysis.methods)
        noteworthy = value != info.default or (hint.choices and not given_only)
        counts = not given_only and hint.methods and type(value) is int
        if (
            key not in ("file", "table")
            and used
            and (noteworthy or counts)
            and value not in (None, (), {})
        ):
            yield translate(info.title or "") or key, worded(value, hint.choices)


def _parameters(fit: Mapping[str, Any]) -> list[tuple[str, str]]:
    """A fit's single figures. Its tables are in the checks, and ``run.json`` has everything."""
    periods = fit.get("periods")
    parts = {"": fit} if not isinstance(periods, Mapping) else periods
    rows = []
    for period, part in parts.items():
        figures = [
            f"{translate(_PARAMETERS.get(key, key))} = "
            f"{number(value, ',.6g') if isinstance(value, float) else worded(value, {})}"
            for key, value in part.items()
            # A figure that has no wording goes by its English key.
            if isinstance(value, str | int | float) and (key in _PARAMETERS or language() == "en")
        ]
        rows += [(f"{_('Parameters')} {period}".strip(), "; ".join(figures))] if figures else []
    return rows
