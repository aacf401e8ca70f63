"""Fixed-width files and their dictionaries."""

import gzip
import hashlib

import pytest

import saecore
from tests.tables.making import cells, codes, refused, xlsx, zipped
from tests.tables.samples import DDI, POSITIONS, RECORDS, SAS

ROWS = [
    ["01", "São Tomé", "125.5", "0", "01"],
    ["02", "Bela Vista", "0.75", "1", "02"],
    ["10", "Óbidos", None, "2", "01"],
]
IBGE = [
    ["Dicionário das variáveis"],
    ["Posição inicial", "Tamanho", "Código da variável", "Quesito", "", "Categorias", ""],
    ["", "", "", "nº", "descrição", "Tipo", "Descrição"],
    ["Parte 1 - Identificação"],
    [1, 2, "area", "", "Area code", 1, "North"],
    ["", "", "", "", "", 2, "South"],
    [3, 10, "town"],
    [13, 7, "income", "", "Income", "5 dígitos e 2 casas decimais"],
    [20, 1, "sex"],
    [21, 2, "kind"],
]
CENSUS = [
    ["VAR", "NOME", "POSIÇÃO INICIAL", "POSIÇÃO FINAL", "INT", "DEC"],
    ["area", "Area code\n1- North\n2- South", 1, 2, 2],
    ["town", "", 3, 12],
    ["income", "", 13, 19, 5, 2],
    ["sex", "", 20, 20],
    ["kind", "", 21, 22],
]
DICTIONARIES = {
    "positions.csv": POSITIONS,
    "widths.csv": "Variable;Longitud;Decimales\narea;2;\ntown;10;\nincome;7;2\nsex;1;\nkind;2;",
    "zero.csv": "name,start,end,dec\narea,0,2\ntown,2,12\nincome,12,19,2\nsex,19,20\nkind,20,22",
    "input.txt": SAS,
    "ranges.sas": "input\n area 1-2\n town $ 3-12\n income 13-19 .2\n sex 20\n kind 21-22\n;",
    "list.sps": "data list file='a/b.dat' /\n area 1-2 town 3-12 (a)\n income 13-19 (2)\n"
    " sex 20-20\n kind 21-22\n.\n",
    "stata.dct": "dictionary {\n_column(1) byte area %2f\n_column(3) str10 town %10s\n"
    "_column(13) income %7.2f\n_column(20) sex %1f\n_column(21) kind %2f\n}",
    "ddi.xml": DDI,
    "ibge.xlsx": xlsx({"A": IBGE}),
    "census.xlsx": xlsx({"DOMI": CENSUS[:3], "PESS": CENSUS}),
    "both.zip": zipped({"input.txt": SAS, "ibge.xlsx": xlsx({"A": IBGE})}),
}


@pytest.fixture
def dictionary(tmp_path):
    def written(name="positions.csv", content=None):
        content = content or DICTIONARIES[name]
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return written


@pytest.mark.parametrize("name", DICTIONARIES)
def test_every_kind_of_dictionary_gives_the_same_table(read, dictionary, name):
    table = read(RECORDS.encode("cp1252"), "a.txt", dictionary=dictionary(name))
    assert table.names == ["area", "town", "income", "sex", "kind"]
    assert (cells(table), table.warnings) == (ROWS, ())
    assert table.numbers("income")[0] == 125.5
    if name.endswith(("xml", "xlsx", "zip")):
        area = table.column("area")
        assert (area.label, area.value_labels["01"]) == ("Area code", "North")


def test_positions_in_letters_or_in_bytes(read, dictionary):
    in_bytes = RECORDS.replace("é  ", "é").replace("Óbidos ", "Óbidos")
    for content in (RECORDS, in_bytes, RECORDS.replace("\n", "\r\n").encode("utf-16")):
        assert cells(read(content, "a.txt", dictionary=dictionary())) == ROWS


def test_decimal_commas_are_no_separators(read, dictionary):
    widths = dictionary(content="name,width\narea,3\na,3\nb,3\nc,3\n")
    table = read("1011,52,53,5\n1024,55,56,5\n", "a.txt", dictionary=widths)
    assert table.numbers("c").tolist() == [3.5, 6.5]


def test_a_large_file_is_read_in_pieces(read, dictionary, small_pieces):
    content = gzip.compress((RECORDS.replace("\n", "\r\n") * 4000).encode())
    table = read(content, "a.dat.gz", dictionary=dictionary())
    assert (cells(table), table.warnings) == (ROWS * 4000, ())


@pytest.mark.parametrize("name", ["ibge.xlsx", "input.txt", "ddi.xml", "both.zip"])
def test_a_dictionary_in_the_same_zip_is_found(read, name):
    table = read(zipped({"data/a.txt": RECORDS, name: DICTIONARIES[name]}), "a.zip")
    assert (cells(table), table.warnings) == (ROWS, ())


@pytest.mark.parametrize("content", [RECORDS, "0112345678901234\n0298765432101234\n"])
def test_a_file_alone_asks_for_its_dictionary(read, content):
    with refused("needs-dictionary", "a.txt"):
        read(content, "a.txt")


def test_a_dictionary_that_does_not_fit(read, dictionary):
    with refused("wrong-dictionary", "22", "24"):
        read(RECORDS, "a.txt", dictionary=dictionary(content=POSITIONS + "more,23,2,\n"))
    with refused("faulty-dictionary", "town"):
        read(RECORDS, "a.txt", dictionary=dictionary(content=POSITIONS.replace("10", "ten")))
    with refused("not-a-dictionary", "positions.csv"):
        read(RECORDS, "a.txt", dictionary=dictionary(content="a,b\n1,2\n"))
    with refused("several-record-types"):
        hierarchical = dictionary("ddi.xml", DDI.replace("rectangular", "hierarchical"))
        read(RECORDS, "a.txt", dictionary=hierarchical)
    for content, code in {
        RECORDS.replace("\n", "77\n"): "long-records",
        RECORDS[:-5]: "short-records",
        "a,b\n1,2\n": "unused-dictionary",
    }.items():
        assert codes(read(content, "a.txt", dictionary=dictionary()).warnings) == [code]


def test_the_dictionary_is_an_input_of_the_analysis(tmp_path, dictionary):
    (tmp_path / "a.txt").write_text("0100001200001000\n0200003000002000\n")
    section = {"file": "a.txt", "dictionary": "d.csv", "area": "area", "events": "deaths"}
    settings = {"methods": ["crude"], "counts": section | {"population": "people"}}
    analysis = saecore.Analysis.from_dict(settings, folder=tmp_path)
    assert analysis.to_dict()["counts"]["dictionary"] == "d.csv"
    for decimals, rates in {0: [1200, 1500], 1: [12000, 15000]}.items():
        text = f"name,width,decimals\narea,2,0\ndeaths,6,0\npeople,8,{decimals}\n"
        dictionary("d.csv", text)
        result = saecore.run(analysis, cache=tmp_path / "cache", workers=1)
        rows = result.estimates.query("level == 'area' and indicator == 'rate'")
        assert rows["estimate"].tolist() == pytest.approx(rates)
        digest = hashlib.sha256(text.encode()).hexdigest()
        assert result.provenance["inputs"]["counts.dictionary"]["sha256"] == digest
