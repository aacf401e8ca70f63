"""Area profiles on paper: a page for each area, in one PDF or in a zip of them."""

from __future__ import annotations

import io
import zipfile
from dataclasses import replace

from ..locales import _
from ..maps.themes import unit_words
from ..theme import ACCENT, MUTED
from . import profile_charts as charts
from . import profile_map
from .file_names import plain_name
from .print_fonts import can_print
from .profiles import Profile, Profiler
from .progress import in_turn
from .publication import Publication
from .sheets import BODY, INNER, MARGIN, NOTE, PALE, RIGHT, SMALL, Sheets, Type

_TOP, _GAP = 47.0, 5.0
_COLUMN = INNER - profile_map.WIDTH - 8
_TEXT = replace(BODY, size=9.5)
_CHART_HEIGHTS = (24.0, 46.0)
_SPREAD_HEIGHT = 34.0
_MOST_DEPRIVATIONS, _FEWEST_IN_A_HISTOGRAM = 5, 20


def profiles_pdf(publication: Publication) -> bytes:
    """The areas of ``[share] profiles``, or else all of them, with a bookmark for each."""
    pages = _Pages(publication)
    sheets = Sheets(f"{_('Area profiles')}: {pages.about.title}", publication.letterhead)
    for area in in_turn(pages.areas):
        pages.draw(sheets, pages.profiler.profile(area))
    return sheets.saved()


def profiles_zip(publication: Publication) -> bytes:
    """The same pages as a PDF each, named by code and name."""
    pages, file, taken = _Pages(publication), io.BytesIO(), set()
    with zipfile.ZipFile(file, "w") as archive:
        archive.comment = b"saemap profiles"
        for place, area in enumerate(in_turn(pages.areas), 1):
            profile = pages.profiler.profile(area)
            sheets = Sheets(profile.label, publication.letterhead)
            pages.draw(sheets, profile)
            name = "-".join(filter(None, dict.fromkeys(map(plain_name, (area, profile.name)))))
            while not name or name in taken:
                name = f"{name}-{place}".lstrip("-")
            taken.add(name)
            archive.writestr(zipfile.ZipInfo(f"profile-{name}.pdf"), sheets.saved())
    return file.getvalue()


class _Pages:
    """What the pages of one publication have in common."""

    def __init__(self, publication: Publication) -> None:
        self.profiler = Profiler(publication)
        self.areas = self.profiler.areas(publication.analysis.share.profiles)
        self.about, self._small_print = self.profiler.map.description, self.profiler.small_print
        self._map = profile_map.ProfileMap(self.profiler, RIGHT - profile_map.WIDTH, _TOP)
        self._values = self.profiler.table["estimate"].dropna().to_numpy()
        self._varied = len(set(self._values)) >= _FEWEST_IN_A_HISTOGRAM

    def draw(self, sheets: Sheets, profile: Profile) -> None:
        with sheets.page(_("Area profile"), profile.label) as top:
            name = profile.name if can_print(profile.name) else profile.code
            title, byline = Type(22, bold=True), Type(10, MUTED)
            title = replace(title, size=max(12, min(22, 21.5 * INNER / title.width(name or " "))))
            sheets.write(MARGIN, top + 10 - title.height, [title.clipped(name, INNER)], title)
            sheets.write(MARGIN, top + 10.5, [byline.clipped(profile.byline, INNER)], byline)
            foot = sheets.footer(self._small_print) - 3
            mapped = self._map.has(profile.code)
            y = self._opening(sheets, profile, _COLUMN if mapped else INNER)
            if mapped:
                y = max(y, self._map.draw(sheets, profile.code))
            if profile.own.known:
                self._sections(sheets, profile, y + _GAP, foot)

    def _opening(self, sheets: Sheets, profile: Profile, width: float) -> float:
        """The figure in a box, then in words."""
        main, own, written = self.profiler.main, profile.own, self.profiler.written
        label, large = Type(10, bold=True), Type(28 if own.known else 18, ACCENT, bold=True)
        title = " · ".join(filter(None, [self.about.title, main.group, main.period]))
        lines = label.lines(title, width - 8)[:3]
        span = written.span(own.lower, own.upper)
        # A title that was typed may leave out the unit.
        unit = main.about.unit in ("rate", "risk") and self.about.style.own_title and own.known
        details = [_("95% interval: {span}", span=span) if span != "–" else "", own.grade]
        under = [unit_words(main.about)] if unit else []
        under += SMALL.lines(" · ".join(filter(None, details)), width - 8)
        height = len(lines) * label.height + large.height + len(under) * SMALL.height + 7
        sheets.box(MARGIN, _TOP, width, height, PALE)
        y = sheets.write(MARGIN + 4, _TOP + 3.5, lines, label)
        y = sheets.write(MARGIN + 4, y, [own.text(written)], large)
        sheets.write(MARGIN + 4, y, under, SMALL)
        y = sheets.paragraph(MARGIN, _TOP + height + 4, width, profile.summary, BODY)
        if len(profile.beside) > 1:
            y = charts.intervals(sheets, MARGIN, y + 3, width, profile.beside, written)
            y = sheets.write(MARGIN, y, [_("Lines show the 95% intervals.")], NOTE)
        return y

    def _sections(self, sheets: Sheets, profile: Profile, y: float, foot: float) -> None:
        """The texts come whole. The trend and the table take what room is left."""
        sure = _("How sure are we?"), profile.certainty
        if profile.place:
            half = profile_map.WIDTH
            left = _section(sheets, MARGIN, y, _COLUMN, _("Its place"), " ".join(profile.place))
            y = max(left, _section(sheets, RIGHT - half, y, half, *sure)) + _GAP
        else:
            y = _section(sheets, MARGIN, y, INNER, *sure) + _GAP
        if profile.deprivations:
            lead = _("Each one's share of multidimensional poverty in this area.")
            y = _section(sheets, MARGIN, y, INNER, _("Which deprivations weigh most?"), lead)
            y = (
                charts.shares(
                    sheets, MARGIN, y + 1, INNER, profile.deprivations[:_MOST_DEPRIVATIONS]
                )
                + _GAP
            )
        if profile.trend and foot - y > 12:
            y = _section(sheets, MARGIN, y, INNER, _("Over time"), profile.change) + 1
            table = 5 * len(profile.others) + 17 if profile.others else 0
            height = min(max(foot - y - table, _CHART_HEIGHTS[0]), _CHART_HEIGHTS[1])
            if y + height <= foot:
                box = (MARGIN, y, INNER, height)
                charts.trend(
                    sheets, box, self.profiler.periods, profile.trend, self.profiler.written
                )
                y += height
            y += _GAP
        elif self._varied and foot - y > 5 * len(profile.others) + 17 + _SPREAD_HEIGHT + 11:
            lead = _("The taller a bar, the more areas have that figure.")
            y = _section(sheets, MARGIN, y, INNER, _("Among the other areas"), lead) + 1
            own = profile.name, profile.own.estimate
            charts.spread(
                sheets, (MARGIN, y, INNER, _SPREAD_HEIGHT), self._values, own, self.profiler.written
            )
            y += _SPREAD_HEIGHT + _GAP
        room = int((foot - y - 11.5) // 5)
        rows = profile.others[: max(room - (room < len(profile.others)), 0)]
        if rows:
            y = sheets.heading(MARGIN, y, INNER, _("Other figures"))
            y = sheets.table(y - 1, profile.headings, rows)
            if left_out := len(profile.others) - len(rows):
                more = _("And {count:,} more, listed in the workbook.", count=left_out)
                sheets.write(MARGIN, y + 1, [more], NOTE)


def _section(sheets: Sheets, x: float, y: float, width: float, heading: str, text: str) -> float:
    return sheets.paragraph(x, sheets.heading(x, y, width, heading), width, text, _TEXT)
