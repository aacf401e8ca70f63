import json

import pytest

from saemap.cli import main
from tests.tables.making import zipped

TABNET = (
    'Óbitos\r\n"Município";"Taxa";"N"\r\n"350720 Borá";1.234,5;-\r\n"Total";1;1\r\nFonte: SIM\r\n'
)


@pytest.fixture
def inspect(tmp_path, capsys):
    def run(content, *flags, name="a.csv"):
        (tmp_path / name).write_bytes(content)
        status = main(["inspect", str(tmp_path / name), "--language", "en", *flags])
        return status, *capsys.readouterr()

    return run


def test_csv_is_the_table_as_read(inspect):
    content = TABNET.encode("cp1252")
    assert inspect(content, "--csv") == (0, "Município,Taxa,N\n350720 Borá,1234.5,\n", "")
    assert inspect(content, "--csv", "--dash", "zero")[1].endswith("1234.5,0\n")


def test_codes_for_missing_apply_to_their_column(inspect):
    flags = ("--missing-codes", "age=98,99", "--missing-codes", "age=-9")
    status, out, _ = inspect(b"n,age\n99,99\n1,98\n2,-9\n3,40\n", "--csv", *flags)
    assert (status, out) == (0, "n,age\n99,\n1,\n2,\n3,40\n")


def test_the_summary_says_how_it_was_read(inspect):
    status, out, _ = inspect(TABNET.encode("cp1252"))
    assert status == 0
    for text in ('encoding = "windows-1252"', 'separator = ";"', "Óbitos", "Fonte: SIM", "Total"):
        assert text in out


def test_an_ambiguous_file_names_the_setting(inspect):
    content = b"a;n\nx;1.234\n"
    status, out, error = inspect(content, "--csv")
    assert (status, out, "“decimal”" in error) == (2, "", True)
    status, out, error = inspect(content)
    assert (status, "unclear" in out, "“decimal”" in error) == (0, True, True)
    assert inspect(content, "--csv", "--decimal", "comma")[1] == "a,n\nx,1234\n"


@pytest.mark.parametrize("flags", [("--skip-rows", "-1"), ("--decimal", "x"), ("--layer", "a")])
def test_a_wrong_flag_is_explained(inspect, flags):
    status, _, error = inspect(b"a,n\nx,1\n", *flags)
    assert (status, flags[0][2:6] in error) == (2, True)


def test_a_file_cannot_steer_the_terminal(inspect):
    assert "\x1b" not in "".join(inspect(b"\x1b[2J\na\x1b[0m,n\nx\x1b[1m,1\n")[1:])


def test_boundaries(inspect):
    square = {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]]}
    feature = {"type": "Feature", "properties": {"code": "05"}, "geometry": square}
    content = json.dumps({"type": "FeatureCollection", "features": [feature]}).encode()
    assert inspect(content, "--csv", name="a.geojson")[:2] == (0, "code\n05\n")
    nested = zipped({"inner.zip": zipped({"a.geojson": content})})
    assert inspect(nested, "--csv", name="a.zip")[:2] == (0, "code\n05\n")
