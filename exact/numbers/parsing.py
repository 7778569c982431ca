"""Users' numbers as exact rationals. Text means exactly what it says, and a float means its binary value."""

import operator
import re
from decimal import Decimal
from fractions import Fraction
from importlib import import_module
from typing import Any, SupportsFloat, TypeAlias

from exact import limits
from exact.errors import InputError, LimitError, MissingExtraError, located, quoted

Numeric: TypeAlias = str | SupportsFloat

DECIMAL = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_FACTOR = re.compile(
    r"""\s*(?:0x(?=\.?[\da-f])(?P<hex>[\da-f]*)\.?(?P<hexpart>[\da-f]*)(?:p(?P<shift>[+-]?\d+))?
           |(?=\.?\d)(?P<whole>\d*)\.?(?P<part>\d*)(?:e(?P<exponent>[+-]?\d+))?)
        (?:\s*(?:\^|\*\*)\s*(?:(?P<power>[+-]?\d+)|\(\s*(?P<bracketed>[+-]?\d+)\s*\)))?
        \s*(?P<next>[*/]|\Z)""",
    re.ASCII | re.IGNORECASE | re.VERBOSE,
)
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u00d7": "*", "\u00b7": "*", "\u00a0": " "})
_TOO_LARGE = f"is past the limit of {limits.NUMBER_BITS} bits for a numerator or denominator; use fewer digits"


def size(value: Fraction) -> int:
    """Bits in the longer of the numerator and the denominator."""
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def _within_limit(value: Fraction) -> Fraction:
    if size(value) > limits.NUMBER_BITS:
        raise LimitError(f"the number {_TOO_LARGE}")
    return value


def _raised(base: Fraction, exponent: int) -> Fraction:
    if max(size(base) - 1, 1) * abs(exponent) > 2 * limits.NUMBER_BITS:
        raise LimitError(f"the exponent {_TOO_LARGE}")
    return base**exponent


def _factor(match: re.Match[str]) -> Fraction:
    if match["hex"] is not None:
        shift = int(match["shift"] or 0) - 4 * len(match["hexpart"])
        value = int(match["hex"] + match["hexpart"], 16) * _raised(Fraction(2), shift)
    else:
        shift = int(match["exponent"] or 0) - len(match["part"])
        value = Fraction(int(match["whole"] + match["part"]))
        if shift:
            value *= _raised(Fraction(10), shift)
    power = match["power"] or match["bracketed"]
    return _raised(value, int(power)) if power else value


def parse(text: str) -> Fraction:
    """Read a product or quotient of decimals, hexadecimal floats and their integer powers.

    >>> parse("0.1"), parse("1/3"), parse("0.8*2^-2"), parse("0x1.8p-1")
    (Fraction(1, 10), Fraction(1, 3), Fraction(1, 5), Fraction(3, 4))
    """
    if len(text) > limits.NUMBER_CHARACTERS:
        raise LimitError(f"the number is past the limit of {limits.NUMBER_CHARACTERS} characters; use fewer digits")
    body = text.translate(_TYPOGRAPHY).strip()
    if not body:
        raise InputError("the number is missing")
    value = Fraction(-1 if body[0] == "-" else 1)
    position, operation = int(body[0] in "+-"), "*"
    while operation:
        match = _FACTOR.match(body, position)
        if match is None:
            raise InputError(f"{quoted(text)} is not a finite number; write one like 0.25, 1/3, 1e-6 or 2^-64")
        try:
            value = _within_limit(value * _factor(match) if operation == "*" else value / _factor(match))
        except ZeroDivisionError:
            raise InputError(f"{quoted(text)} divides by zero") from None
        position, operation = match.end(), match["next"]
    return value


def is_sympys(value: object) -> bool:
    return type(value).__module__.startswith("sympy.")


def sympy() -> Any:
    """The module, which is optional."""
    try:
        return import_module("sympy")
    except ImportError:
        raise MissingExtraError("this needs SymPy: pip install sympy") from None


def _from_sympy(value: Any) -> Fraction:
    if not (getattr(value, "is_Rational", False) or getattr(value, "is_Float", False)):
        raise InputError(
            "this SymPy value is not rational; only the vertices and constants of a model may hold sqrt(2)"
        )
    exact = sympy().Rational(value)
    return _within_limit(Fraction(int(exact.p), int(exact.q)))


def to_fraction(value: object) -> Fraction:
    """The exact value of a text, an integer, a Fraction, a Decimal, a float, or such a number of NumPy or SymPy."""
    if type(value) is Fraction:
        return _within_limit(value)
    if isinstance(value, str | Decimal):
        return parse(str(value))
    if value is None:
        raise InputError("the number is missing")
    if is_sympys(value):
        return _from_sympy(value)
    if not isinstance(value, bool):
        try:
            if hasattr(value, "as_integer_ratio"):
                return _within_limit(Fraction(*value.as_integer_ratio()))
            if hasattr(value, "__index__"):
                return _within_limit(Fraction(operator.index(value)))
        except LimitError:
            raise
        except (ValueError, OverflowError):
            raise InputError(f"{value} is not a finite number") from None
        except TypeError:
            pass
    raise InputError(f"expected a number, found {quoted(value)}")


def non_negative(value: object) -> Fraction:
    number = to_fraction(value)
    if number.numerator < 0:
        raise InputError("the value is negative; it must be 0 or more")
    return number


def to_count(value: object) -> int:
    """A whole number of trials."""
    number = non_negative(value)
    if number.denominator != 1:
        raise InputError("a count must be a whole number")
    if number > limits.TRIALS:
        raise LimitError("the count is past the limit of 10^18")
    return number.numerator


def probability(value: object, name: str) -> Fraction:
    """A number in (0, 1]."""
    with located(name):
        number = to_fraction(value)
        if not 0 < number <= 1:
            raise InputError("must be above 0 and at most 1")
    return number


def nearest_double(value: object) -> object:
    """A decimal text as the double nearest to it. Other values, `1/3` among them, stay as they are."""
    if not (isinstance(value, str) and DECIMAL.fullmatch(value.translate(_TYPOGRAPHY).strip())):
        return value
    try:
        return Fraction(float(parse(value)))
    except OverflowError:
        raise InputError(f"{quoted(value)} is too large for a double") from None
