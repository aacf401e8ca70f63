import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from saecore import InputError
from saemap.locales import DIALECTS, speaking
from saemap.locales.typed import how_read, read_number, read_numbers, typed


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("10,885.33", 10885.33),
        ("5.622,81", 5622.81),
        ("1.234.567", 1234567),
        ("1\u00a0234,5", 1234.5),
        ("0,125", 0.125),
        (".5", 0.5),
        ("−2,5 %", -2.5),
        ("1e-5", 1e-5),
    ],
)
def test_a_text_with_one_meaning_has_it_in_every_language(dialect, text, value):
    with speaking(dialect):
        assert read_number(text) == value


@pytest.mark.parametrize(("dialect", "thousands", "decimal"), [("en", *",."), ("pt", *".,")])
def test_the_users_format_decides_and_a_likely_slip_is_asked_about(dialect, thousands, decimal):
    with speaking(dialect):
        assert read_number(f"2{thousands}750") == 2750
        assert read_number(f"1{decimal}645") == 1.645
        assert "1645" in how_read(f"1{decimal}645", 1.645)
        assert read_number(f"1{decimal}000", whole=True) == 1000
        with pytest.raises(InputError, match=r"“2750” or “2[.,]75”"):
            read_number(f"2{decimal}750")


@pytest.mark.parametrize("text", ["", "-", "abc", "1,2,3", "1.2.3", "12,34.5", "nan", "1e999"])
def test_what_is_no_number_is_refused(text):
    with pytest.raises(InputError, match="not a number"):
        read_number(text)


def test_a_whole_number_is_exact_and_never_rounded():
    assert read_number(str(2**63 - 1), whole=True) == 2**63 - 1
    with pytest.raises(InputError, match="whole"):
        read_number("2.5", whole=True)


@pytest.mark.parametrize(
    ("dialect", "text", "values"),
    [
        ("en", "8,12", [8, 12]),
        ("en", "1,000", [1000]),
        ("en", "1,000, 2,500", [1000, 2500]),
        ("en", "12; 2,5, 6.5", [12, 2.5, 6.5]),
        ("en", "0.1,0.2", [0.1, 0.2]),
        ("es", "10,20,30,40", [10, 20, 30, 40]),
        ("es", "10%, 20%", [10, 20]),
        ("es", "8,12;", [8.12]),
        ("es", "12,5", [12.5]),
        ("pt", "0,5", [0.5]),
        ("pt", "1,5 2,5", [1.5, 2.5]),
        ("pt", "1 000; 2.000", [1000, 2000]),
        ("pt", " ", []),
    ],
)
def test_lists(dialect, text, values):
    with speaking(dialect):
        assert read_numbers(text) == values


@pytest.mark.parametrize(
    ("dialect", "text"), [("es", "8,12"), ("en", "100,200,300"), ("en", "1 000 2 000")]
)
def test_a_list_with_two_meanings_is_asked_about(dialect, text):
    with speaking(dialect), pytest.raises(InputError) as raised:
        read_numbers(text)
    assert raised.value.message.code.startswith("unclear")


@settings(derandomize=True, deadline=None, database=None)
@given(st.sampled_from(list(DIALECTS)), st.lists(st.floats(-1e15, 1e15), max_size=3))
def test_what_a_field_shows_is_read_back_as_the_same(dialect, values):
    with speaking(dialect):
        assert read_numbers(typed(values)) == values
        assert [read_number(typed(value)) for value in values] == values
