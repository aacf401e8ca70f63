"""Encodings, separators and quotes, and tables written in random dialects and read back."""

import csv
import gzip
import io
import random

import numpy as np
import pytest

from tests.tables.making import cells, codes, refused, said, xlsx, zipped

NAMES = ["São João", "Ñuble", "Bogotá, D.C.", 'El "Alto"', "D'Oeste", "a;b", "Açaí|x", "Lima"]
TEXT = "município;n\nSão João;1\nAñasco;2\nGoiânia;3\nPerú;4\n"


def random_table(rng):
    rows = rng.choice([3, 8, 40, 700])
    makers = {
        "código": lambda: f"{rng.randrange(1000, 30_000):05d}",
        "Nome do lugar": lambda: rng.choice(NAMES),
        "setor": lambda: str(rng.randrange(10**16, 10**17)),
        "income": lambda: None if rng.random() < 0.1 else round(rng.lognormvariate(7, 3) - 500, 2),
        "people": lambda: rng.randrange(3_000_000),
    }
    names = [*rng.sample(sorted(makers.keys() - {"income"}), rng.randint(1, 4)), "income"]
    body = [[makers[name]() for name in names] for _ in range(rows)]
    body[rng.randrange(rows)][-1] = 0.25
    return names, body


def with_trimmings(rng, names, body):
    above = rng.choice([[], [["Tabla 3: ingresos"]], [["Censo"], ["Año 2020"], []]])
    total = [["Total", *["1"] * (len(names) - 1)]] * (rng.random() < 0.4)
    below = rng.choice([[], [["Fuente: INE"]], [[], ["Notas"], ["(1) Dato provisional"]]])
    body = list(body)
    if rng.random() < 0.3:
        body.insert(rng.randrange(len(body)), [])
    rows = [*above, names, *body, *total, *below]
    if rng.random() < 0.5:
        rows = [[*row, *[""] * (len(names) - len(row))] for row in rows]
    return rows


def in_random_dialect(rng, names, body):
    decimal = rng.choice(".,")
    thousands = rng.choice(["", "", " ", "\u00a0", "," if decimal == "." else "."])
    mark = rng.choice(["", "NA", "...", "-", "#N/A"])

    def spelled(value):
        if value is None or isinstance(value, str):
            return value or mark
        return f"{value:,}".translate({ord(","): thousands, ord("."): decimal})

    separator, end = rng.choice(",;\t|"), rng.choice(["\n", "\r\n", "\r"])
    text = io.StringIO(newline="")
    text.write(f"sep={separator}{end}" * (rng.random() < 0.2))
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(text, delimiter=separator, lineterminator=end, quoting=quoting)
    writer.writerows(with_trimmings(rng, names, [list(map(spelled, row)) for row in body]))
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
    content = text.getvalue().removesuffix(end * (rng.random() < 0.3)).encode(encoding)
    return rng.choice([bytes, gzip.compress, lambda data: zipped({"a/b.csv": data})])(content)


def assert_same(table, names, body):
    assert (table.names, table.rows) == (names, len(body))
    for name, values in zip(names, zip(*body, strict=True), strict=True):
        if isinstance(values[0], str):
            assert list(table.text(name)) == list(values)
        else:
            np.testing.assert_array_equal(table.numbers(name), np.array(values, dtype=float))


@pytest.mark.parametrize("seed", range(150))
def test_random_dialects_read_back_equal(read, small_pieces, seed):
    rng = random.Random(seed)
    names, body = random_table(rng)
    assert_same(read(in_random_dialect(rng, names, body)), names, body)


@pytest.mark.parametrize("seed", range(20))
def test_random_workbooks_read_back_equal(read, seed):
    rng = random.Random(seed)
    names, body = random_table(rng)
    margin = [None] * rng.randrange(3)
    rows = [[*margin, *row] for row in [[]] * len(margin) + with_trimmings(rng, names, body)]
    sheets = {"Índice": [["Contents"], ["Table", "Incomes"]], "Datos": rows}
    assert_same(read(xlsx(sheets), "data.xlsx"), names, body)


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-32", "latin-1", "cp850", "mac_roman"])
def test_encodings(read, encoding):
    assert cells(read(TEXT.encode(encoding))) == cells(read(TEXT))


def test_a_doubtful_encoding_is_named_and_can_be_set(read):
    content = "name;n\nМосква;1\nКазань;2\n".encode("cp1251")
    assert "“encoding”" in said(read(content).warnings, "doubtful-encoding")
    assert list(read(content, encoding="cp1251").text("name")) == ["Москва", "Казань"]
    with refused("wrong-encoding", "line 2"):
        read(content, encoding="utf-8")
    for name in ("klingon", "hex", "unicode_escape"):
        with refused("unknown-encoding", name):
            read(content, encoding=name)


def test_the_first_accent_may_come_late(read, small_pieces):
    text = "name,n\n" + "Lima,1\n" * 3000 + "Cañete,2\n"
    for encoding in ("utf-8", "cp1252"):
        assert read(text.encode(encoding)).text("name")[-1] == "Cañete"


def test_files_of_two_encodings_joined(read):
    table = read(TEXT.encode() + "Cañete;5\n".encode("cp1252"))
    assert list(table.text("municipio")[[0, -1]]) == ["São João", "Cañete"]
    assert codes(table.warnings) == ["doubtful-encoding"]


def test_spaces_around_cells(read):
    table = read('name , n , city\n Ana , 1 , "Rio, RJ"\nLuis\u00a0, 2 , "Lima"\n')
    assert (table.names, cells(table)[0]) == (["name", "n", "city"], ["Ana", "1", "Rio, RJ"])
    assert cells(read("area   n\n  01   1,5\n  02   2,5\n")) == [["01", "1.5"], ["02", "2.5"]]


def test_line_breaks_and_stray_quotes_in_cells_across_pieces(read, small_pieces):
    table = read("n,remark\n" + '1,"two\nlines"\n2,a 5" pipe\n3,plain\n' * 1501)
    assert (table.rows, table.warnings) == (4503, ())
    assert table.combinations(["remark"]).to_dict() == dict.fromkeys(
        ["two\nlines", 'a 5" pipe', "plain"], 1501
    )


def test_quotes_that_swallow_rows_are_reported(read):
    with refused("open-quote", "line 3", "Natal"):
        read('name,n\nBorá,1\n"Natal,2\nAcre,3\n')
    table = read('name,n\nBorá,1\n"Natal,2\nAcre,3\nPará",4\n')
    assert "row 3" in said(table.warnings, "swallowed-rows")


def test_a_faulty_row_is_found_by_its_number_in_a_long_file(read, small_pieces):
    with refused("long-row", "row 3,002"):
        read("a,b\n" + "1,2\n" * 3000 + "1,2,3\n" + "1,2\n" * 3000)
