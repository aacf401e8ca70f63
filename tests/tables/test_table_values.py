"""Numbers, codes and missing values."""

import numpy as np
import pytest

from tests.tables.making import codes, refused, said

NAN = float("nan")


def column_of(*values, beside="1"):
    return "area;v;other\n" + "".join(f"a{at};{v};{beside}\n" for at, v in enumerate(values))


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (["0.2", "0.5", "0.9"], [0.2, 0.5, 0.9]),
        (["0,200", "1,500"], [0.2, 1.5]),
        (["1.234,5", "2.000"], [1234.5, 2000]),
        (["1,234.5", "2,000"], [1234.5, 2000]),
        (["1.234.567", "1.000", "7"], [1_234_567, 1000, 7]),
        (["1 234,5", "12\u00a0345", "1'234", "1\u202f000"], [1234.5, 12_345, 1234, 1000]),
        (["12,34,567.5", "1"], [1_234_567.5, 1]),
        (["1e3", "-2.5E-2", "+4", "−5", ".5"], [1000, -0.025, 4, -5, 0.5]),
        (["1,5E+03", "2"], [1500, 2]),
        (["529544 (1)", "7*", "8¹", "9 [a]", "10 1/"], [529_544, 7, 8, 9, 10]),
        (["R$ 1.200,50", "-$3,10", "4,5 €", "S/ 7", "(2,50)"], [1200.5, -3.1, 4.5, 7, -2.5]),
        (["12,5%", "100 %"], [0.125, 1]),
        (["1", "NA", "...", "-", "", "#N/D", "s/d", "X", ".", ".a"], [1] + [NAN] * 9),
    ],
)
def test_numbers(read, written, meant):
    table = read(column_of(*written))
    np.testing.assert_array_equal(table.numbers("v"), meant)
    column = table.column("v")
    assert (column.minimum, column.maximum) == (np.nanmin(meant), np.nanmax(meant))
    assert (column.missing, table.warnings) == (np.isnan(meant).sum(), ())


def test_codes_keep_their_digits(read):
    long = ["35503080500000101", "35503080500000102", "123456789012345678901234"]
    assert list(read(column_of("05001", *long)).text("v")) == ["05001", *long]
    assert list(read(column_of("5001.0", "5002.0")).text("v")) == ["5001", "5002"]
    assert list(read(column_of("1e+05", "100001")).text("v")) == ["100000", "100001"]
    assert list(read(column_of("1.1", "1.10")).text("v")) == ["1.1", "1.10"]
    assert list(read(column_of('="05001"', "'05002")).text("v")) == ["05001", "05002"]


def test_codes_that_a_spreadsheet_has_rounded_are_reported(read):
    table = read(column_of("3,5503E+14", "3,5503E+14", "3,5504E+14"))
    assert codes(table.warnings) == ["lost-digits"]


@pytest.mark.parametrize("mark", ".,")
def test_an_ambiguous_number_is_never_guessed(read, mark):
    text = column_of(f"1{mark}234", "745")
    table = read(text)
    assert (codes(table.warnings), table.reading["decimal"]) == (["ambiguous-number"], None)
    assert list(table.text("area")) == ["a0", "a1"]
    with refused("ambiguous-number", "data.csv", "“v”", f"1{mark}234", "“decimal”"):
        table.numbers("v")
    assert read(text, decimal=mark).numbers("v")[0] == 1.234
    assert read(text, thousands="none").numbers("v")[0] == 1.234
    assert read(text, thousands=mark).numbers("v")[0] == 1234


def test_other_columns_settle_an_ambiguous_one(read):
    assert read(column_of("1.234", beside="0,5")).numbers("v")[0] == 1234
    assert read(column_of("1.234", beside="0.5")).numbers("v")[0] == 1.234
    with refused("ambiguous-number"):
        read(column_of("37.870", "745", beside="-12.04")).numbers("v")


def test_plain_csv_is_read_with_decimal_points(read):
    table = read("a,v\nx,1.234\ny,2.500\n")
    assert (list(table.numbers("v")), codes(table.warnings)) == ([1.234, 2.5], ["assumed-decimal"])
    with refused("ambiguous-number"):
        read("a,v\nx,37.870\ny,745\n").numbers("v")


def test_marks_that_contradict_each_other(read):
    with refused("mixed-decimals", "1.5", "2,5"):
        read(column_of("1.5", "2,5")).numbers("v")
    with refused("wrong-decimal", "1.5"):
        read(column_of("1.5"), decimal=",").numbers("v")
    with refused("same-marks"):
        read(column_of("1"), decimal=",", thousands=",")


def test_a_dash_differs_from_not_available(read):
    text = column_of("3", "-", "...")
    np.testing.assert_array_equal(read(text).numbers("v", dash_is_zero=True), [3, 0, NAN])
    np.testing.assert_array_equal(read(text).numbers("v"), [3, NAN, NAN])
    np.testing.assert_array_equal(read(text, dash="zero").numbers("v"), [3, 0, NAN])
    stated = read(text, dash="missing")
    np.testing.assert_array_equal(stated.numbers("v", dash_is_zero=True), [3, NAN, NAN])
    assert list(read(column_of("-", "-")).numbers("v", dash_is_zero=True)) == [0, 0]


def test_own_marks(read):
    table = read(column_of("5.5", "-99", "-99.0", "NA", "no sabe"), missing=["-99", "no sabe"])
    np.testing.assert_array_equal(table.numbers("v"), [5.5, NAN, NAN, NAN, NAN])
    assert table.column("v").minimum == 5.5


def test_letters_that_are_marks_among_numbers_are_values_among_text(read):
    assert list(read(column_of("NA", "ZA", "SD")).text("v")) == ["NA", "ZA", "SD"]
    assert list(read(column_of("none", "X", "tin", "NA")).text("v")) == ["none", "X", "tin", None]
    assert list(read(column_of("NA", "tin"), missing=["?"]).text("v")) == ["NA", "tin"]


@pytest.mark.parametrize("word", ["none", "Si"])
def test_an_answer_in_words_is_not_taken_for_missing(read, word):
    with refused("not-a-number", word):
        read(column_of("1", "2", word)).numbers("v")


def test_true_and_false_are_one_and_zero(read):
    assert list(read(column_of("TRUE", "false", "VERDADERO", "Falso")).numbers("v")) == [1, 0, 1, 0]


def test_the_last_row_counts_as_much_as_the_first(read, small_pieces):
    start = "code,n,w\n" + "101,1,2\n" * 5000
    table = read(start + "0101,1.5,about 3\n")
    assert (table.text("code")[-1], table.numbers("n")[-1]) == ("0101", 1.5)
    assert "about 3" in said(table.warnings, "mostly-numbers")
    with refused("not-a-number", "“w”", "about 3", "rows with text: 1"):
        table.numbers("w")


def test_combinations_count_rows(read):
    counts = read("a,b\n01,x\n01,x\n02,x\n,y\n").combinations(["a", "b"])
    assert (counts["01", "x"], counts["02", "x"], counts.sum(), len(counts)) == (2, 1, 4, 3)
