"""An atlas: the whole map, then one for each region, as the pages of a PDF."""

from __future__ import annotations

import io

from matplotlib.backends.backend_pdf import PdfPages

from ..maps.regions import Region, regions
from .paper import drawing, metadata
from .print_map import draw_map
from .progress import in_turn
from .publication import Publication

A4 = (210.0, 297.0)


def atlas_regions(publication: Publication) -> list[Region]:
    """The regions of the level that is zoomed to, or else outlined, or else of the coarsest."""
    about = publication.map.description
    level = about.region.level if about.region else about.parent_level or about.style.level
    drawn = publication.national_land(level).shapes.index
    return [
        region
        for region in regions(publication.national)
        if region.level == level and region.code in drawn
    ]


def atlas(publication: Publication) -> bytes:
    """The PDF. A budget is one list's, so no region's page has it."""
    pages = [
        publication.within(None) if publication.region else publication,
        *(publication.within(region.key, budget=None) for region in atlas_regions(publication)),
    ]
    file = io.BytesIO()
    with PdfPages(file, metadata=metadata("pdf", publication.map.description.title)) as book:
        for _number in in_turn(range(len(pages))):
            page = pages.pop(0)
            # Others may draw between pages.
            with drawing():
                book.savefig(draw_map(page, page.map, A4).figure)
        with drawing():
            book.close()
    return file.getvalue()
