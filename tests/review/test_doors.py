"""What the command line and the exports say of an open doubt."""

import re
import tomllib

import openpyxl
import pandas as pd
import tomli_w

from saemap.cli import main
from tests.geography.maps import squares, write_geojson
from tests.review.cases import changed, country, poverty


def test_the_command_warns_goes_on_and_tells_what_to_write(tmp_path, capsys):
    survey = country()[0]
    survey.loc[::30, "ingreso"] = 999999
    survey.to_csv(tmp_path / "s.csv", index=False)
    write_geojson(tmp_path / "map.json", squares(16), id=list(range(101, 117)))
    settings = poverty(survey__table=None, survey__file="s.csv")
    settings["boundaries"] = {"file": "map.json", "area": "id"}

    def run(settings, formats):
        (tmp_path / "a.toml").write_text(tomli_w.dumps(settings))
        arguments = [str(tmp_path / "a.toml"), "--out", str(tmp_path / "out"), "--formats", formats]
        assert not main(["run", *arguments])
        return capsys.readouterr().err

    said, out = run(settings, "html,xlsx,geojson,table,semicolon-csv"), tmp_path / "out"
    assert said.startswith("Warning: s.csv: in “ingreso”, “999999” looks like a code")
    for name in ("map.html", "estimates.geojson", "map.csv", "estimates-semicolon.csv"):
        assert "may hold codes for no answer" in (out / name).read_text("utf-8"), name
    sheets = openpyxl.load_workbook(out / "estimates.xlsx")
    assert any("looks like a code" in str(row) for sheet in sheets for row in sheet.values)
    assert "reliable" not in set(pd.read_csv(out / "estimates.csv")["quality"])

    remedy = tomllib.loads(re.search(r"under \[survey\], set (.*)", said)[1])
    assert "looks like a code" not in run(settings | {"survey": settings["survey"] | remedy}, "csv")
    accepted = changed(settings, {"review.accepted": [re.search(r'add "(.*?)"', said)[1]]})
    assert "looks like a code" not in run(accepted, "csv")
