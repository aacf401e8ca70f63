import pytest

from saecore import InputError
from saemap.locales import speaking
from saemap.maps.description import describe
from saemap.pages.map.controls import setting_from
from tests.maps.synthetic import synthetic_result

SHARES = describe(synthetic_result(indicators=("fgt0",)))
MONEY = describe(synthetic_result(indicators=("mean",)))


@pytest.mark.parametrize(
    ("language", "shown", "typed", "limits"),
    [
        ("en", SHARES, "10%, 20.5%", [0.1, 0.205]),
        ("en", SHARES, "8,12", [0.08, 0.12]),
        ("es", SHARES, "10,20,30,40", [0.1, 0.2, 0.3, 0.4]),
        ("pt", SHARES, "10; 20,5", [0.1, 0.205]),
        ("pt", SHARES, "0.5 −2", [0.005, -0.02]),
        ("en", MONEY, "900; 1,200.5", [900, 1200.5]),
        ("es", MONEY, "900; 1.200,5", [900, 1200.5]),
    ],
)
def test_limits_are_typed_as_the_legend_writes_them(language, shown, typed, limits):
    with speaking(language):
        assert setting_from("breaks", typed, shown) == limits


@pytest.mark.parametrize("typed", ["many", "nan", "1e999", "10,20,30", "1 2", ";"])
def test_a_threshold_is_one_number(typed):
    with pytest.raises(InputError, match=r"not a number|one number"):
        setting_from("threshold", typed, SHARES)


def test_limits_that_can_be_read_in_two_ways_are_asked_about():
    with speaking("es"), pytest.raises(InputError, match="two ways"):
        setting_from("breaks", "8,12", SHARES)
