"""Checks the tags of a version 5 .mat file. SciPy trusts them, and a wrong one crashes it."""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .._base import _memory

_FIRST_TAG = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBERS = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_COMPLEX_FLAG, _FLAG_BYTES = 0x800, 8
_CONTAINERS = {1, 2, 3}  # The classes of cells, structs and objects.
# For each class of array that holds no others, the elements that follow flags, shape and name.
_PARTS = {4: 1, 5: 3} | dict.fromkeys(range(6, 16), 1)


def require_sound(file: Path) -> None:
    """And that the variables fit in memory once they are inflated."""
    content, size = np.memmap(file, mode="r").data, 0
    order = "<" if bytes(content[:_FIRST_TAG]).endswith(b"IM") else ">"
    for kind, data in _elements(content[_FIRST_TAG:], order):
        if kind == _COMPRESSED:
            data = memoryview(zlib.decompressobj().decompress(data, _memory.limit() // 2 + 1))
        size += len(data)
        _memory.ensure_room(size + len(data), "the file's variables", "save it with -v7.3")
        for element in _elements(data, order) if kind == _COMPRESSED else [(kind, data)]:
            _check(*element, order)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the content of each."""
    while len(data) >= 8:
        kind, size = struct.unpack_from(f"{order}II", data)
        if kind >> 16:  # A small element, whose data lie within its tag.
            yield kind & 0xFFFF, data[4:8][: kind >> 16]
            size = 0
        elif 8 + size > len(data):
            raise ValueError("an element is cut short")
        else:
            yield kind, data[8 : 8 + size]
        data = data[8 + size + (0 if kind == _COMPRESSED else -size % 8) :]


def _check(kind: int, data: memoryview, order: str) -> None:
    if kind != _MATRIX or not data:
        return
    parts = list(_elements(data, order))
    if not parts or len(parts[0][1]) != _FLAG_BYTES:
        raise ValueError("an array has wrong tags")
    (flags,) = struct.unpack_from(f"{order}I", parts.pop(0)[1])
    if (count := _PARTS.get(flags & 0xFF)) is None:
        shape = np.frombuffer(parts[0][1], f"{order}i4") if flags & 0xFF in _CONTAINERS else 0
        if np.prod(shape, dtype=float) > len(data):
            raise ValueError("an array has wrong tags")
        for part in parts:
            _check(*part, order)
    elif (
        len(parts) < 2 + count + bool(flags & _COMPLEX_FLAG)
        or len(parts[0][1]) < 4  # A shape without axes.
        or any(kind not in _NUMBERS for kind, _ in parts)
    ):
        raise ValueError("an array has wrong tags")
