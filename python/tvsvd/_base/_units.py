"""Quantities of astropy and pint, recognised without importing either."""

import math
from typing import Any

from ._foreign import is_instance


def split(value: Any) -> tuple[Any, Any]:
    """The numbers in `value`, with any mask, and their unit or None."""
    if is_instance(value, "pint", "Quantity"):
        return value.magnitude, value.units
    if is_instance(value, "astropy.units", "Quantity") or is_instance(
        value, "astropy.table", "Column"
    ):
        return value.value, value.unit
    return value, value.unit if is_instance(value, "astropy.nddata", "NDData") else None


def is_coherent(unit: Any) -> bool:
    """Whether numbers in `unit` are the same in SI base units: true of N/m, but not of mV or °."""
    if unit is None:
        return True
    if is_instance(unit, "pint", "Unit"):
        return math.isclose((1 * unit).to_base_units().magnitude, 1)
    return math.isclose(getattr(unit.decompose(), "scale", math.nan), 1)


def factor(unit: Any, target: Any) -> float | None:
    """What takes a difference in `unit` to one in `target`, or None if nothing does."""
    try:
        if is_instance(unit, "pint", "Unit"):
            zero, one = (type(1 * unit)(x, unit).m_as(target) for x in (0.0, 1.0))
            return float(one - zero)
        return float(unit.to(target))
    except (TypeError, ValueError, AttributeError):
        return None
