"""Dollars, as callers write them, and the micro-units of the API."""

import re
from decimal import ROUND_UP, Context, Decimal

Dollars = str | Decimal

DOLLARS_MAX = 1_000_000_000
MICROS_MAX = DOLLARS_MAX * 1_000_000
# The caller's own decimal context may be too narrow to hold an amount.
EXACT = Context(prec=28, traps=[])


def to_micros(dollars: Dollars, name: str, *, rounds_up: bool = False) -> int:
    if not isinstance(dollars, str | Decimal):
        raise TypeError(f'{name} must be dollars as a string or a Decimal, such as "0.50", not {dollars!r}')
    if isinstance(dollars, str) and not re.fullmatch(r"[0-9]+(\.[0-9]+)?", dollars):
        raise ValueError(f'{name} must be dollars, such as "0.50", not {dollars!r}')
    amount = Decimal(dollars)
    if not (amount.is_finite() and 0 <= amount <= DOLLARS_MAX):
        raise ValueError(f"{name} must be from 0 to {DOLLARS_MAX} dollars, not {dollars}")
    rounded = amount.quantize(Decimal("0.000001"), ROUND_UP, EXACT)
    if rounded != amount and not rounds_up:
        raise ValueError(f"{name} has more than six decimal places: {dollars}")
    return int(rounded.scaleb(6, EXACT))


def to_dollars(micros: str | int) -> Decimal:
    """With two decimal places, or as many more as it needs."""
    whole, fraction = divmod(int(micros), 1_000_000)
    return Decimal(f"{whole}.{f'{fraction:06}'.rstrip('0'):0<2}")
