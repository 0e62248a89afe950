"""Argument checks shared by the public functions. Each error names the argument and the remedy."""

import math
import numbers
import operator
import sys
from collections.abc import Collection
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _threads, _units, _unwrapping

Array: TypeAlias = NDArray[Any]
_Option = TypeVar("_Option")
_MOST_WORKERS = 1024
# By kind and size, since long double is a type of its own even where it has only 8 bytes.
_WORKING_TYPES: dict[tuple[str, int], np.dtype[Any]] = {
    ("f", 2): np.dtype(np.float32),
    ("f", 4): np.dtype(np.float32),
    ("f", 8): np.dtype(np.float64),
    ("c", 8): np.dtype(np.complex64),
    ("c", 16): np.dtype(np.complex128),
}


def subscript(name: str, index: tuple[Any, ...]) -> str:
    """Spell an element as Python would: a[3, 0, 1]."""
    return f"{name}[{', '.join(str(i) for i in index)}]" if index else name


def first_index(flags: Array) -> tuple[int, ...]:
    """The index of the first true entry."""
    return tuple(int(i) for i in np.unravel_index(np.argmax(flags), flags.shape))


def unmasked(name: str, value: ArrayLike, any_unit: bool = False) -> Array:
    """`value` as an array, not copied. Masked entries are refused.

    A quantity must be in a coherent SI unit, so that it agrees with every other argument. With
    `any_unit`, the result scales with `value`, and one unit of any size will do.
    """
    if type(value) is np.ndarray:
        return value
    array, units = _array_and_units(name, value)
    if not (any_unit and len(units) == 1):
        _require_coherent(name, units)
    return array


def in_unit_of(name: str, value: Any, samples: Any) -> Any:
    """A difference of entries in the unit of `samples`, if both are quantities."""
    if value is None or type(value) in (float, int, str, np.ndarray):
        return value
    if (target := _unwrapping.first_unit(samples)) is None:
        return value
    array, units = _array_and_units(name, value)
    if len(units) > 1:
        raise ValueError(f"the parts of {name} have different units; give them all in {target}")
    if (unit := next(iter(units))) is None:
        return array
    if (factor := _units.factor(unit, target)) is None:
        raise ValueError(f"{name} is in '{unit}', and cannot be converted to a's '{target}'")
    return array * factor


def _array_and_units(name: str, value: Any) -> tuple[Array, _unwrapping.Units]:
    units: _unwrapping.Units = {}
    try:
        plain = _unwrapping.unwrapped(value, units)
    except _unwrapping.MaskedEntryError as error:
        entry = subscript(name, *error.args)
        remedy = "fill or drop the masked entries, for example with .filled(np.nan)"
        raise ValueError(f"{entry} is masked; {remedy}") from None
    try:
        return np.asarray(plain), units
    except ValueError as error:
        raise ValueError(
            f"{name} is not a regular array; give all its parts the same shape ({error})"
        ) from None


def _require_coherent(name: str, units: _unwrapping.Units) -> None:
    for unit, index in units.items():
        if not _units.is_coherent(unit):
            raise ValueError(
                f"{subscript(name, index)} is in '{unit}', and its unit changes the answer; "
                "convert it to SI (.si in astropy, .to_base_units() in pint), or pass plain numbers"
            )


def numeric(name: str, value: ArrayLike, any_unit: bool = False) -> Array:
    """`value` as an array of numbers that fit double precision, not copied or converted."""
    array = unmasked(name, value, any_unit)
    kind, size = array.dtype.kind, array.dtype.itemsize
    if kind not in "biufc":
        hint = "; convert it with .toarray()" if hasattr(value, "toarray") else ""
        hint += "; evaluate it, or pass it to tvsvd.follow" * (callable(value) and name == "a")
        raise TypeError(f"{name} must hold real or complex numbers, not {array.dtype}{hint}")
    if size > (16 if kind == "c" else 8):
        raise TypeError(
            f"{name} has type {array.dtype}, whose precision would be lost; "
            f"convert it with .astype({'complex' if kind == 'c' else 'float'})"
        )
    return array


def working_dtype(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The four LAPACK types stay, float16 becomes float32, and the rest become float64."""
    if dtype.kind not in "fc":
        return np.dtype(np.float64)
    if (working := _WORKING_TYPES.get((dtype.kind, dtype.itemsize))) is None:
        raise TypeError(f"{dtype} would lose precision; convert it to float64 or complex128")
    return working


def not_finite(name: str, array: Array, index: tuple[int, ...]) -> ValueError:
    return ValueError(
        f"{subscript(name, index)} is {array[index]}; replace or drop the NaN and Inf entries"
    )


def finite(name: str, value: ArrayLike, dtype: DTypeLike | None = None) -> Array:
    """`value` as a finite, aligned, C-contiguous array of `dtype`, by default its working type."""
    array = numeric(name, value)
    target = working_dtype(array.dtype) if dtype is None else np.dtype(dtype)
    if array.dtype.kind == "c" and target.kind != "c":
        raise TypeError(f"{name} must be real, not {array.dtype}")
    with np.errstate(over="ignore"):
        array = np.asarray(array, target, order="C")
    good = np.isfinite(array)
    if not good.all():
        raise not_finite(name, array, first_index(~good))
    return array if array.flags.aligned else array.copy()


def choice(name: str, value: _Option, options: Collection[_Option]) -> _Option:
    if not isinstance(value, (str, numbers.Integral)) or value not in options:
        listed = ", ".join(repr(option) for option in options)
        raise ValueError(f"{name} must be one of {listed}, not {value!r}")
    return value


def flag(name: str, value: object) -> bool:
    if not isinstance(value, (int, np.bool_, np.integer)) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def integer(name: str, value: Any, minimum: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, (int, numbers.Integral)):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    number = operator.index(value)
    if minimum is not None and number < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {number}")
    if abs(number) > sys.maxsize:
        raise ValueError(f"{name} must be at most {sys.maxsize} in size, not {number}")
    return number


def real(name: str, value: Any, *, positive: bool = False) -> float:
    """`value` as a finite float."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, bool) or not isinstance(value, (float, int, numbers.Real)):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    number = math.inf if isinstance(value, int) and value.bit_length() > 1023 else float(value)
    if not math.isfinite(number) or (positive and number <= 0):
        raise ValueError(f"{name} must be finite{' and positive' * positive}, not {value!r}")
    return number


def span(name: str, value: Any) -> tuple[float, float]:
    """`value` as a pair of different finite times."""
    try:
        start, end = value
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a pair (start, end), not {value!r}") from None
    start, end = real(f"{name}[0]", start), real(f"{name}[1]", end)
    if start == end or not math.isfinite(end - start):
        raise ValueError(f"{name} must have a finite, non-zero length, not {value!r}")
    return start, end


def workers(value: Any) -> int:
    """The number of threads to use; None means the default of this process."""
    count = _threads.default_workers() if value is None else integer("workers", value, minimum=1)
    return min(count, _MOST_WORKERS)
