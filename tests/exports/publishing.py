"""Publications of synthetic results, and readers for what is exported from them."""

import base64
import json
import re
from dataclasses import replace

from saecore import Analysis
from saemap.exports.formats import FORMATS
from saemap.exports.publication import Publication
from tests.maps.synthetic import synthetic_result


def publish(result=None, *, minimum=0, **style):
    result = synthetic_result() if result is None else result
    settings = {"map": style, "share": {"minimum_population": minimum}}
    return Publication(result, Analysis.from_dict(result.provenance["analysis"] | settings))


def export(key, result=None, **options):
    return FORMATS[key].content(publish(result, **options))


def with_figures(result, area, **figures):
    """The result with some columns of one area's rows replaced."""
    estimates = result.estimates.copy()
    estimates.loc[estimates["area"] == area, list(figures)] = list(figures.values())
    return replace(result, estimates=estimates)


def page_data(page):
    """The data of an interactive page, each view with its `figures` decoded."""
    data, columns = (
        json.loads(re.search(f'<script id="{name}"[^>]*>(.*?)</script>', page.decode(), re.S)[1])
        for name in ("data", "columns")
    )
    for view in data["views"]:
        view["figures"] = {
            name: [None if n is None else n / 10 ** columns[at][0] for n in columns[at][1:]]
            for name, at in view["columns"].items()
        }
    return data


def charts_in(report):
    found = re.findall(r"data:image/svg\+xml;base64,([^\"]+)", report.decode())
    return [base64.b64decode(chart) for chart in found]
