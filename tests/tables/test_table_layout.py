"""Titles, headers, totals and notes: what is data stays, and what is left out is said."""

import pytest

from tests.tables.making import cells, codes, refused, said

ROWS = [["Borá", "10", "1.5"], ["Natal", "20", "2.5"], ["Fuentes", "30", "3.5"]]
DATA = "Borá,10,1.5\nNatal,20,2.5\nFuentes,30,3.5\n"
HEADER = "name,n,rate\n"


@pytest.mark.parametrize(
    "above",
    [
        "Poverty by district\n",
        "Poverty by district,,\n,,\n",
        "Poverty by district, 2020\n\n",
        "Poverty by district, sex and age, 2020\n",
        "\n\n",
        "2020\n",
        "# made by a script, by night\n# rows,3\n",
        "Report\nYear:,2020\nRows:,3\n\n",
        "sep=,\n",
    ],
)
def test_titles_are_left_out(read, above):
    table = read(above + HEADER + DATA)
    assert (table.names, cells(table), table.warnings) == (["name", "n", "rate"], ROWS, ())


@pytest.mark.parametrize(
    "below",
    [
        "Source: INE, 2020\n",
        "Fuente: INEI,,\n",
        "\nPrepared by the office\n",
        ",,\nProvisional,,\n",
        "(1) Provisional figures, see page 3, 4 and 5\n",
        "Notas\n1 - Dados do universo\n-,Zero absoluto\n",
        "Figures for the last six months may still change,,\n",
        "Total,60,7.5\n",
        "TOTAL GENERAL,60,\n\nFonte: IBGE\n",
    ],
)
def test_notes_and_totals_are_left_out_and_named(read, below):
    table = read(HEADER + DATA + below)
    assert (cells(table), table.warnings) == (ROWS, ())
    assert {"footnotes", "total-rows"} & set(codes(table.notes))


@pytest.mark.parametrize(
    "last", ["Totoral,5,1.5", "Notaresco,,", "Santa Rosa de Cabal,,", "Fonte Boa,NA,NA", "Obs,4,1"]
)
def test_a_last_row_of_data_is_kept(read, last):
    table = read(HEADER + DATA + last + "\n")
    assert (table.rows, table.text("name")[-1]) == (4, last.split(",")[0])


@pytest.mark.parametrize(
    "first", ["Acre,,", "Acre,NA,...", "Acre,oops,1.5", "Acre,2020,", "Acre,oops,"]
)
def test_a_first_row_of_data_is_not_taken_for_a_header(read, first):
    table = read(HEADER + first + "\n" + DATA)
    assert (table.names, table.rows) == (["name", "n", "rate"], 4)


def test_a_faulty_first_row_under_a_title_is_data(read):
    table = read("Incomes\n\nname,income\nAcre,oops\nBorá,1\nNatal,2\nPará,3\n")
    assert (table.names, table.rows) == (["name", "income"], 4)


def test_totals_amid_the_rows_are_left_out_with_a_warning(read):
    text = HEADER + "Borá,1,1\nTotal Norte,1,1\nNatal,2,2\nTotal,3,3\n"
    table = read(text)
    assert list(table.text("name")) == ["Borá", "Natal"]
    assert "Total Norte" in said(table.warnings, "total-rows")
    assert read(text, keep_totals=True).rows == 4


def test_total_as_a_category_is_data(read):
    rows = "".join(f"{sex},{area},5\n" for area in (1, 2) for sex in ("Total", "Men", "Women"))
    assert read("sex,area,n\n" + rows).rows == 6


def test_headers_on_several_rows(read):
    table = read("Area,2019,,2020,\n,Deaths,People,Deaths,People\nA,1,50,2,60\nB,3,70,4,80\n")
    assert table.names == ["Area", "2019 Deaths", "2019 People", "2020 Deaths", "2020 People"]
    grouped = read(",Poverty,\nArea,Rate,Error\nA,0.5,0.1\nB,0.25,0.2\n")
    assert grouped.names == ["Area", "Rate", "Error"]
    assert grouped.column("Error").label == "Poverty Error"


def test_a_row_of_units_under_the_names_gives_labels(read):
    table = read(HEADER + ",persons,per 1000\n" + DATA)
    assert (table.names, cells(table)) == (["name", "n", "rate"], ROWS)
    assert table.column("per 1000").name == "rate"


@pytest.mark.parametrize("rule", [",-,-", "-----,--,----"])
def test_a_row_of_dashes_under_the_names(read, rule):
    table = read(HEADER + rule + "\n" + DATA)
    assert (table.names, cells(table)) == (["name", "n", "rate"], ROWS)


@pytest.mark.parametrize("header", ["name,2018,2019,2020", "name,1,2,3", ",2018,2019,2020"])
def test_numbers_as_column_names(read, header):
    table = read(header + "\nA,1950,2001,1999\nB,1800,1990,2020\n")
    assert (table.names[1:], table.rows) == (header.split(",")[1:], 2)


def test_a_file_without_a_header_loses_no_row(read):
    table = read(DATA)
    assert (table.names[0], cells(table)) == ("column_1", ROWS)
    assert codes(table.warnings) == ["no-header"]
    assert read(DATA, header_rows=1).names == ROWS[0]
    assert read(DATA, header_rows=0).warnings == ()


def test_tables_of_text_and_of_one_column(read):
    assert cells(read("Regions\nname,region\nLima,Costa\nPuno,Sierra\n")) == [
        ["Lima", "Costa"],
        ["Puno", "Sierra"],
    ]
    assert cells(read("name\nLima\nSan Juan\nLa Paz\n")) == [["Lima"], ["San Juan"], ["La Paz"]]
    assert list(read("income\n1,5\n2,25\n3\n").numbers("income")) == [1.5, 2.25, 3]


def test_settings_override_each_guess(read):
    text = "a,b,c\nx,y,z\n" + HEADER + DATA + "Extra,1,1\n"
    table = read(text, skip_rows=2, header_rows=1, last_row=6)
    assert (table.names, cells(table)) == (["name", "n", "rate"], ROWS)
    assert "Extra" in said(table.notes, "footnotes")
    assert read(HEADER + DATA + "Note: a place,,\n", last_row=5).rows == 4


def test_the_guesses_given_as_settings_change_nothing(read):
    text = "Title\n\nArea;Year\nArea;2019;2020\nA;1.234,5;...\nB;7;-\nTotal;1;2\n\nFonte: X\n"
    guessed = read(text)
    assert cells(guessed) == [["A", "1234.5", None], ["B", "7", None]]
    given = {key: value for key, value in guessed.reading.items() if value is not None}
    assert cells(read(text, **given)) == cells(guessed)


def test_empty_rows_repeated_headers_and_headings(read):
    table = read("code,n\n1,5\n\n,\ncode,n\nNorte,\n2,6\n")
    assert cells(table) == [["1", "5"], ["2", "6"]]
    assert {"empty-rows", "repeated-header"} <= set(codes(table.notes))
    assert "Norte" in said(table.warnings, "heading-rows")


def test_separators_at_the_ends_of_lines(read):
    for header, end in (("name,n,rate,\n", ",\n"), (HEADER, ",,\n")):
        table = read(header + DATA.replace("\n", end))
        assert (table.names, cells(table), table.warnings) == (["name", "n", "rate"], ROWS, ())


def test_a_row_with_too_many_cells_is_refused(read):
    with refused("long-row", "row 5", "Rio"):
        read(HEADER + DATA + "Rio, RJ,4,5.5\nAcre,1,1\n")
    with refused("long-row", "row 2"):
        read("area,income\n11,1,5\n12,2,5\n")


def test_a_cut_off_file_is_reported(read):
    table = read(HEADER + DATA + "Acre,4")
    assert cells(table)[-1] == ["Acre", "4", None]
    assert "rows 5" in said(table.warnings, "short-rows")


def test_row_names_as_r_writes_them(read):
    table = read('"area" "n"\n"1" "San Juan" 5\n"2" "Lima" 6\n')
    assert cells(table) == [["1", "San Juan", "5"], ["2", "Lima", "6"]]
    assert table.names == ["column_1", "area", "n"]


def test_column_names_are_forgiven_but_never_guessed(read):
    table = read(" Población  Total ,año,ano,x,x\n1,2,3,4,5\n")
    assert table.names == ["Población Total", "año", "ano", "x", "x_2"]
    assert table.column("poblacion_total").name == "Población Total"
    assert (table.column("AÑO").name, table.column("Ano").name) == ("año", "ano")
    with refused("ambiguous-column", "año", "ano"):
        table.column("anó")
    with refused("missing-column", "data.csv", "poblacoin", "Población Total"):
        table.column("poblacoin")


@pytest.mark.parametrize("text", ["", "\n\n", "a,b\n", "\ufeff", ",,\n,,\n", "a,b\nTotal,1\n"])
def test_a_file_without_data_is_refused(read, text):
    with refused("empty-table"):
        read(text)
