import math
import re

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from sojourn._present.accuracy import error_text
from sojourn._present.digits import brief, share
from sojourn.plugin import Number, cell_text


@pytest.mark.parametrize(
    ("number", "text"),
    [
        (Number(49876.01821973636, "h"), "49,876.02 h"),
        (Number(25.900000000000002, "h"), "25.9 h"),
        (Number(25.91224, "h", 0.004), "25.91 h"),
        (Number(49876.0, "h", 1200), "49,900 ± 1,200 h"),
        (Number(0.3, "", 2), "0 ± 2"),
        (Number(5.000000000133331e19, "h"), "5e19 h"),
        (Number(-1234.5678), "-1,234.568"),
        (Number(2.5, "/h"), "2.5/h"),
        (Number(math.inf, "h"), "infinite"),
        (Number(math.nan, "h"), "n/a"),
        (Number(3.0, "h", math.inf), "unknown"),
        (Number(0.9994806078544041, "%"), "99.94806 %"),
        (Number(0.9994806078544041, "%", 1e-6), "99.9481 %"),
        (Number(0.99999999998, "%"), "99.999999998 %"),
        (Number(0.9996, "%", 0.005), "> 99 %"),
        (Number(1.0, "%", 1e-6), "> 99.9999 %"),
        (Number(1.0, "%"), "100 %"),
        (Number(0.0, "%"), "0 %"),
        (Number(0.0, "%", 0.005), "< 1 %"),
        (Number(1e-9, "%", 5e-7), "< 0.0001 %"),
        (Number(1.234567e-10, "%", 1e-13), "1.235e-8 %"),
        (share(1.0, 4.8e-19), "> 99.9999999999 %"),
        (brief(0.9999615335623628, "%"), "99.9962 %"),
        (brief(49876.018, "h"), "49,876 h"),
        (brief(0.0123456), "0.01235"),
        (12345, "12,345"),
        (None, ""),
        ("a\x1b[2Jb\u202e", "a\\x1b[2Jb\\u202e"),
    ],
)
def test_cells(number, text):
    assert cell_text(number) == text


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.floats(0, 1), st.just(0.0) | st.floats(1e-15, 0.009))
def test_a_chance_is_never_rounded_to_certainty_and_bounds_hold(chance, error):
    sign, digits = re.fullmatch(r"([<>]?) ?(\S+) %", cell_text(Number(chance, "%", error))).groups()
    shown = float(digits) / 100
    if sign == ">":
        assert shown <= chance - error + 1e-15
    elif sign == "<":
        assert shown >= (chance + error) * (1 - 1e-8)
    else:
        assert (shown == 1) <= (chance == 1)
        assert (shown == 0) <= (chance == 0)
        assert abs(shown - chance) <= max(5.01 * error, 5.01e-7 * chance, 1e-300)


@settings(derandomize=True, max_examples=300, deadline=None)
@example(1.8e306, 0.0, "%")
@given(st.floats(allow_nan=True), st.floats(min_value=0), st.sampled_from(["", "h", "%"]))
def test_any_float_has_a_short_text(value, error, unit):
    assert 0 < len(cell_text(Number(value, unit, error))) < 50
    assert 0 < len(cell_text(brief(value, unit, error))) < 50


def test_an_error_is_rounded_up():
    assert [error_text(error) for error in (1e-6, 1.01e-6, 0.00499, 0.0)] == ["1e-6", "1.1e-6", "0.005", "0"]
