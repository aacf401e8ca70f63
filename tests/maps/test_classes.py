import itertools

import numpy as np
import pytest

from saecore.analysis.presentation import MapStyle
from saemap.locales import speaking
from saemap.maps import palettes
from saemap.maps.breaks import breaks_around, class_breaks, natural_cuts
from saemap.maps.formats import CHANCE, FINE_PERCENT, NumberFormat
from saemap.maps.legend import Colouring, graded_legend

METHODS = ("quantile", "natural", "equal")
SKEWED = np.random.default_rng(0).lognormal(3, 0.6, 3000)


def squared_deviation(values, cuts):
    return sum(len(part) * part.var() for part in np.split(values, cuts))


def labels(values, written=FINE_PERCENT, colouring=Colouring("reds"), **style):  # noqa: B008
    legend = graded_legend("", np.array(values, float), written, colouring, MapStyle(**style))
    return [shade.label for shade in legend.shades]


@pytest.mark.parametrize("seed", range(5))
def test_natural_breaks_are_the_best_of_all_partitions(seed):
    values = np.sort(np.random.default_rng(seed).lognormal(size=14))
    best = min(itertools.combinations(range(1, 14), 3), key=lambda c: squared_deviation(values, c))
    assert natural_cuts(values, 4) == list(best)


def test_natural_breaks_of_many_values_are_all_but_the_best():
    values = np.sort(SKEWED[:1200])
    best = min(squared_deviation(values, [cut]) for cut in range(1, len(values)))
    assert squared_deviation(values, natural_cuts(values, 2)) < 1.002 * best


def test_quantiles_are_round_and_nearly_equal_in_number():
    breaks = class_breaks(SKEWED, "quantile", 5)
    assert breaks == [round(limit) for limit in breaks]
    assert np.bincount(np.digitize(SKEWED, breaks)) == pytest.approx([600] * 5, rel=0.3)


def test_equal_intervals_are_round_and_equal():
    assert class_breaks(np.array([0.03, 0.2, 0.48]), "equal", 5) == [0.1, 0.2, 0.3, 0.4]


@pytest.mark.parametrize("classify", METHODS)
def test_limits_follow_the_unit_and_ignore_row_order(classify):
    breaks = np.array(class_breaks(SKEWED, classify, 6))
    for unit in (1e-6, 1e6):
        assert class_breaks(SKEWED[::-1] * unit, classify, 6) == pytest.approx(breaks * unit)


@pytest.mark.parametrize("classify", METHODS)
@pytest.mark.parametrize("palette", ["reds", "red-blue"])
def test_any_values_get_distinct_labels_and_colours(classify, palette):
    random = np.random.default_rng(3)
    for _ in range(60):
        size, unit = random.integers(1, 40), 10.0 ** random.integers(-5, 8)
        values = unit * random.normal(random.choice([0, 5]), 1, size).round(random.integers(0, 4))
        if random.random() < 0.3:
            values = values.clip(min=0)
        style = MapStyle(classify=classify, palette=palette, classes=int(random.integers(2, 10)))
        legend = graded_legend("", values, NumberFormat(2), Colouring("reds"), style)
        assert len(legend.shades) == len(legend.breaks) + 1 <= style.classes
        assert len({shade.label for shade in legend.shades}) == len(legend.shades)
        assert len({shade.colour for shade in legend.shades}) == len(legend.shades)


def test_many_zeros_get_a_class_of_their_own():
    values = [0] * 50 + list(np.linspace(0.01, 0.39, 50))
    assert labels(values, classes=3) == ["0%", "Under 20%", "20% or more"]


def test_no_class_of_shares_goes_past_the_whole():
    assert labels([0.2, 0.7, 1], breaks=(0.5, 1)) == ["Under 50%", "50 to 100%", "100%"]
    assert labels([0.2, 0.7, 1.4], breaks=(0.5, 1))[-1] == "100% or more"


def test_equal_values_make_one_class_and_missing_ones_none():
    assert labels([0.25, 0.25, np.nan]) == ["25.0%"]
    assert labels([np.nan]) == []


def test_a_class_holds_its_lower_limit():
    style = MapStyle(breaks=(0.2, 0.1))
    legend = graded_legend("", np.array([0.0]), FINE_PERCENT, Colouring("reds"), style)
    assert legend.classify(np.array([0.05, 0.1, 0.2, np.nan])).tolist() == [0, 1, 2, -1]
    assert [shade.label for shade in legend.shades] == ["Under 10%", "10 to 20%", "20% or more"]


def test_risks_mirror_as_ratios_and_changes_as_differences():
    risks = breaks_around(SKEWED / 20, 1, "quantile", 5, ratio=True)
    assert np.multiply(risks, risks[::-1]) == pytest.approx(1, abs=0.01)
    changes = breaks_around(SKEWED - 20, 0, "quantile", 4)
    assert changes == [-changes[2], 0, changes[2]]


def test_a_fall_everywhere_is_never_coloured_as_a_rise():
    legend = graded_legend("", -SKEWED, NumberFormat(), Colouring("red-blue"), MapStyle())
    for shade in legend.shades[:-1]:
        red, _, blue = bytes.fromhex(shade.colour[1:])
        assert blue > red
    assert legend.shades[-1].colour == palettes.UNREMARKABLE


@pytest.mark.parametrize("name", palettes.SEQUENTIAL)
def test_sequential_colours_darken_steadily_so_need_no_colour_vision(name):
    channels = np.array(
        [list(bytes.fromhex(colour[1:])) for colour in palettes.sequential(name, 9)]
    )
    lightness = ((channels / 255) ** 2.2 @ [0.2126, 0.7152, 0.0722]) ** (1 / 3)
    assert (np.diff(lightness) < -0.03).all()


def test_numbers_follow_the_language_and_never_claim_certainty():
    with speaking("pt"):
        assert NumberFormat(1).span(1234.56, 2000) == "1.234,6 – 2.000,0"
    assert NumberFormat(1, signed=True).span(-2, 0.01) == "−2.0 to 0.0"
    assert [CHANCE(chance) for chance in (0, 0.5, 0.999)] == ["<1%", "50%", ">99%"]
