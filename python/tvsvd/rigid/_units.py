"""Converts quantities of astropy and pint to the units of one call, without importing either."""

import sys
from collections.abc import Callable
from typing import Any

from .._base._foreign import unlabelled
from .._base._units import split


class Units:
    """The unit of a call's main matrix, such as the inertia, and its unit of time.

    Each is that of the argument, or SI if that is plain. Other quantities are converted to them,
    with angles in radians, so plain numbers and results are in those units too.
    """

    def __init__(self, matrix: object, time: object = None) -> None:
        self._matrix, self._time = _first_size(matrix), _first_size(time)

    def plain(self, name: str, value: Any, matrix: int = 1, time: int = 0) -> Any:
        """The numbers of `value`, whose unit has these powers of the two."""
        return (
            _converted(name, value, self._matrix**matrix * self._time**time) if in_use() else value
        )

    def plain_function(
        self, name: str, function: Callable[..., Any], time: int = 0
    ) -> Callable[..., Any]:
        """The same for what a function returns."""
        if not in_use():
            return function
        return lambda *arguments: self.plain(name, function(*arguments), time=time)


def in_use() -> bool:
    return "astropy.units" in sys.modules or "pint" in sys.modules


def _size(unit: Any) -> float:
    """In SI, with angles in radians."""
    if hasattr(unit, "decompose"):
        return float(unit.decompose().scale)
    # Whatever system a pint registry uses, its root unit of mass is the gram.
    return float((1.0 * unit).to_root_units().magnitude / 1000 ** unit.dimensionality["[mass]"])


def _first_size(value: Any) -> float:
    if not in_use():
        return 1.0
    for _ in range(64):  # A list may hold itself.
        if isinstance(value, list | tuple) and value:
            value = value[0]
    unit = split(unlabelled(value))[1]
    return 1.0 if unit is None else _size(unit)


def _converted(name: str, value: Any, target: float, depth: int = 0) -> Any:
    if isinstance(value, list | tuple) and depth < 64:
        return [x if type(x) is float else _converted(name, x, target, depth + 1) for x in value]
    numbers, unit = split(unlabelled(value))
    if unit is None:
        return value
    if name == "angular_velocity" and any(word in str(unit) for word in ("Hz", "hertz")):
        raise ValueError(
            f"angular_velocity is in {unit}, which may count turns or radians; give it in rad/s"
        )
    factor = _size(unit) / target
    return numbers if factor == 1 else numbers * factor
