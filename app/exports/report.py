"""The report for a methodology annex: one HTML file, made to be printed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from saecore import Analysis
from saecore.methods import METHODS
from saecore.results import TOTAL_LEVEL, Check

from ..diagnostics import Table, reliability
from ..locales import _, language, say
from ..maps.contents import method_label, offered
from ..maps.formats import format_for
from ..maps.listing import listing
from . import facts
from .findings import finding
from .markup import data_url, render
from .progress import in_turn
from .publication import Publication, PublicMap
from .report_parts import ReportPart, check_part, map_picture

_MOST_OTHER_INDICATORS = 5
_MOST_LISTED = 1000
# The checks that set model estimates against what the survey itself can tell.
_VALIDATION = ("validation", "direct-against-model", "brown", "benchmark")
_OF_THE_MODEL = ("choices", "fit", "model", "variances", "coefficients")


def report(publication: Publication) -> str:
    """The report's HTML."""
    about, checks = publication.map.description, _reported_checks(publication)
    validation = [check for check in checks if check.key.startswith(_VALIDATION)]
    fitted = [check for check in checks if check.method and _kind(check) in _OF_THE_MODEL]
    others = [check for check in checks if check not in validation + fitted]
    bands = replace(reliability(publication.result), notes=())
    parts = {check: check_part(check, publication) for check in in_turn(checks)}
    listed = _priority_list(publication)
    return render(
        "report",
        head=publication.letterhead,
        title=about.title,
        subtitle=about.subtitle,
        byline=[about.source, facts.made_line(publication)],
        warnings=list(
            filter(None, [publication.withholding_note, *map(finding, publication.result.warnings)])
        ),
        summary=[*_totals(publication), *listed, check_part(bands, publication)],
        reading=facts.reading_facts(publication),
        data=facts.data_facts(publication),
        model=list(_models(publication, {check: parts[check] for check in fitted})),
        checks=_filled(parts[check] for check in others),
        validation=_filled(parts[check] for check in validation),
        maps=[
            (
                f"{shown.description.title}. {shown.description.subtitle}",
                map_picture(publication, shown),
            )
            for shown in in_turn(list(_maps(publication)))
        ],
        analysis=data_url(publication.analysis.to_toml().encode(), "application/toml"),
        # Its keys are English, and the settings stand above in the reader's language.
        settings=_without_logo(publication.analysis).to_toml() if language() == "en" else "",
        software=facts.software_facts(publication),
        texts={
            "kind": _("Methodology report"),
            "contents": _("Contents"),
            "summary": _("Summary"),
            "warnings": _("Warnings"),
            "data": _("Data"),
            "model": _("Model"),
            "checks": _("Checks"),
            "validation": _("Validation"),
            "maps": _("Maps"),
            "analysis": _("Analysis file"),
            "rerun": _(
                "The analysis file is attached to this report. Saved beside the input files, it "
                "gives the same numbers again:"
            ),
            "scope": _scope(publication),
        },
    )


def _without_logo(analysis: Analysis) -> Analysis:
    if not analysis.share.logo:
        return analysis
    return analysis.model_copy(update={"share": analysis.share.model_copy(update={"logo": None})})


def _filled(parts: Iterable[ReportPart]) -> list[ReportPart]:
    return [part for part in parts if part.notes or part.picture or part.table]


def _scope(publication: Publication) -> str:
    """What the checks cover, where a reader might take them to cover something else."""
    sentences = []
    if publication.region:
        sentences.append(_("The checks list this region's areas, but sum up those of all regions."))
    if len(publication.checks) < len(publication.result.checks):
        period = publication.style.period
        sentences.append(_("Some checks are not available for {period}.", period=period))
    return " ".join(sentences)


def _priority_list(publication: Publication) -> list[ReportPart]:
    """The list on screen, or else the one that was last set up for the indicator."""
    about = publication.map.description
    if about.style.show != "targeting" and (about.style.target or publication.style.budget):
        about = publication.map_of(publication.varied(show="targeting")).description
    parts = []
    for place, panel in enumerate(about.panels):
        if (listed := listing(about, place, _MOST_LISTED)) is None:
            continue
        rows, written = panel.table.loc[listed.rows.index], about.estimate_format
        columns = {
            _("Rank"): listed.rows["number"],
            _("Area"): listed.rows["name"],
            _("Code"): rows.index,
        }
        columns |= {heading: listed.rows[heading] for heading in listed.headings}
        columns.setdefault(_("Estimate"), rows["estimate"].map(written))
        columns[_("95% interval")] = list(map(written.span, rows["lower"], rows["upper"]))
        if rows["value"].notna().any():
            columns[about.legend.title] = rows["value"].map(about.value_format)
        numeric = [at not in (1, 2) for at in range(len(columns))]
        table = Table(
            list(columns), numeric, list(zip(*columns.values(), strict=True)), listed.more
        )
        notes = [f"{about.explanation}.", " ".join(about.notes)][: 1 if place else 2]
        parts.append(ReportPart(_("Priority list"), panel.title, notes, table=table))
    return parts


def _kind(check: Check) -> str:
    return check.key.partition(":")[0]


def _reported_checks(publication: Publication) -> list[Check]:
    """Of the charts that come once for each indicator, only those of the indicator on screen."""
    style = publication.style
    # A table that was emptied by withholding or by narrowing would leave a bare heading.
    checks = [
        check
        for check in publication.checks
        if len(check.table) or not (check.headings or check.chart)
    ]
    topics: dict[str, list[str]] = {}
    for check in checks:
        if topic := check.key.partition(":")[2]:
            topics.setdefault(check.method, []).append(topic)
    wanted = ":".join(filter(None, [style.indicator, style.group]))
    chosen = {method: wanted if wanted in each else each[0] for method, each in topics.items()}
    return [
        check
        for check in checks
        if check.chart is None
        or _kind(check) == "validation"
        or check.key.partition(":")[2] in ("", chosen.get(check.method))
    ]


def _models(
    publication: Publication, fitted: dict[Check, ReportPart]
) -> Iterator[tuple[facts.Facts, list[ReportPart]]]:
    """Each method's description; its bare parameters only where no table words them."""
    for method, part in facts.model_facts(publication).items():
        parts = _filled(part for check, part in fitted.items() if check.method == method)
        worded = parts and METHODS[method].family != "rates"
        yield replace(part, rows=[]) if worded else part, parts


def _totals(publication: Publication) -> Iterator[ReportPart]:
    result, style = publication.result, publication.style
    rows = result.estimates[result.estimates["level"] == TOTAL_LEVEL]
    rows = rows[(rows["period"] == style.period) & (rows["group"] == "")]
    cells: list[tuple[str, ...]] = []
    for name, of_indicator in rows.groupby("indicator", sort=False):
        about = result.indicators[name]
        written = format_for(about, of_indicator["estimate"])
        # Smoothing leaves the overall rate as it is, so one row stands for all its methods.
        if len(of_indicator[["estimate", "lower", "upper"]].drop_duplicates()) == 1:
            of_indicator = of_indicator.head(1)
        cells += [
            (
                say(about.label),
                method_label(row.method),
                written(row.estimate),
                written.span(row.lower, row.upper),
            )
            for row in of_indicator.itertuples()
        ]
    if cells:
        headings = [_("Indicator"), _("Method"), _("Estimate"), _("95% interval")]
        title = " · ".join(filter(None, [_("All areas together"), style.period]))
        yield ReportPart(title, table=Table(headings, [False, False, True, True], cells))


def _maps(publication: Publication) -> Iterator[PublicMap]:
    """The map on screen, its estimates and their precision, the next few indicators, and the views
    that were styled by hand.
    """
    style = publication.style
    if not len(publication.land(style.level).shapes):
        return
    where = {key: getattr(style, key) for key in ("method", "level", "group", "period")}
    indicators = offered(publication.result, "indicator", **where)
    others = [name for name in indicators if name != style.indicator]
    views = [
        *((style.indicator, show) for show in (style.show, "estimate", "cv")),
        *((name, "estimate") for name in others[:_MOST_OTHER_INDICATORS]),
        *publication.styled_views,
    ]
    for indicator, show in dict.fromkeys(views):
        if indicator and indicator in indicators:
            shown = publication.map_of(publication.varied(indicator=indicator, show=show))
            if shown.description.style.show == show:
                yield shown
