"""Numbers written with only the digits that are known."""

from __future__ import annotations

import math

import attrs

from sojourn._document import Cell, Number
from sojourn._present.wording import printable

_MOST_DIGITS = 7
_NO_LIMIT = -400
_FINEST_PERCENT = -10
"""Beside 100 %, a float holds no reliable digit past this power of ten."""


@attrs.frozen
class Rounded(Number):
    """A number that is shown down to the power of ten `place` at most, however well it is known."""

    place: int = _NO_LIMIT


def cell_text(cell: Cell) -> str:
    """A cell as plain text that is safe to print."""
    if cell is None:
        return ""
    if isinstance(cell, str):
        return printable(cell)
    if not isinstance(cell, Number):
        return f"{cell:,}" if isinstance(cell, int) else cell_text(Number(float(cell)))
    if cell.value is None or math.isnan(cell.value):
        return "n/a"
    if math.isinf(cell.value):
        return "infinite" if cell.value > 0 else "-infinite"
    value, error = float(cell.value), 0.0 if math.isnan(cell.error) else float(cell.error)
    if error > 1e300:
        return "unknown"
    finest = cell.place if isinstance(cell, Rounded) else _NO_LIMIT
    if cell.unit == "%":
        return f"{_percentage(value, error, finest + 2)} %"
    gap = "" if not cell.unit or cell.unit.startswith("/") else " "
    return f"{_amount(value, error, finest)}{gap}{printable(cell.unit)}"


def brief(value: float, unit: str = "", error: float = 0.0, digits: int = 4) -> Number:
    """A number of which a reader needs few digits. Whole units and the gap to 100 % are still shown."""
    size = min(value, 1 - value) if unit == "%" and 0 < value <= 1 + 1e-9 else abs(value)
    if not 0 < size < math.inf:
        return Number(value, unit, error)
    place = _magnitude(size) - digits + 1
    if unit == "%" and size < value:
        place = min(-digits, place + digits - 2)
    return Rounded(value, unit, error, place if size >= 1e9 else min(place, 0))


def like(largest: float, value: float, unit: str = "", error: float = 0.0) -> Number:
    """One of a column of numbers, to the place of the largest one's fourth digit."""
    if not 0 < largest < math.inf:
        return brief(value, unit, error)
    return Rounded(value, unit, error, min(_magnitude(largest) - 3, 0))


def share(value: float, complement: float, error: float = 0.0) -> Number:
    """A probability whose complement is known by itself, so that it is 100 % only where it is certain."""
    if complement == 0:
        return Number(1.0, "%", error)
    return Number(value, "%", max(error, 1e-12) if complement < 1e-12 else error)


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value)))


def _known_place(error: float) -> int:
    """The power of ten of the last digit that an error leaves known."""
    return math.ceil(math.log10(error) - 1e-9) if error > 0 else _NO_LIMIT


def _last_place(value: float, error: float, finest: int) -> int:
    return max(_magnitude(value) - _MOST_DIGITS + 1 if value else _NO_LIMIT, _known_place(error), finest)


def _amount(value: float, error: float, finest: int) -> str:
    if value == 0 and error < 1e-4:
        return "0"
    known = _known_place(error)
    if known > finest and (
        value == 0 or known >= _magnitude(value) or (known > 0 and error > 1e-3 * abs(value))
    ):
        # One digit, or zeros that only hold a place, would say less than the error does.
        place = _magnitude(error) - (error < 2 * 10.0 ** _magnitude(error))
        return f"{_written(value, place)} ± {_written(_rounded_up(error, place), place)}"
    return _written(value, _last_place(value, error, finest))


def _percentage(chance: float, error: float, finest: int) -> str:
    value, gap, error = 100 * chance, 100 * (1 - chance), 100 * error
    if math.isinf(value):
        return "> 1e308" if value > 0 else "< -1e308"
    if not -1e-9 <= chance <= 1 + 1e-9 or error > 1:
        return _amount(value, error, finest)
    if (chance <= 0 and error <= 1e-4) or (gap <= 0 and error == 0):
        return "0" if chance <= 0 else "100"
    place = _last_place(value, error, finest)
    if gap < 1:
        wanted = min(place, _magnitude(gap) - 1) if gap > 0 else _FINEST_PERCENT
        place = max(wanted, _known_place(error), finest, _FINEST_PERCENT)
        if round(value, -place) >= 100:
            return f"> {_written(100 - _rounded_up(max(gap, 0) + error, place), place)}"
    if round(value, -place) <= 0:
        return f"< {_written(_rounded_up(max(value, 0) + error, place), place)}"
    return _written(value, place)


def _rounded_up(value: float, place: int) -> float:
    step = 10.0 ** max(place, -300)
    return max(math.ceil(value / step - 1e-9), 1) * step


def _written(value: float, place: int) -> str:
    """Rounded to a power of ten. Zeros at the end are dropped where the value itself ends there."""
    rounded = round(value, -place) if abs(value) < 1e308 else value
    if rounded == 0:
        return "0"
    if 1e-6 <= abs(rounded) < 1e9 and place >= -10:
        digits, exponent = f"{rounded:,.{max(-place, 0)}f}", ""
    else:
        digits, _, power = f"{rounded:.{max(_magnitude(rounded) - place, 0)}e}".partition("e")
        exponent = f"e{int(power)}"
    if "." in digits and math.isclose(rounded, value, rel_tol=1e-9):
        digits = digits.rstrip("0").rstrip(".")
    return digits + exponent
