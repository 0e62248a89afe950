"""Checks the tags of a version 5 .mat file. SciPy trusts them, and a wrong one crashes it.

Compressed variables are passed over, since zlib has checks of its own.
"""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

_FIRST_TAG = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBERS = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_COMPLEX_FLAG = 0x800
# For each class of array that holds no others, the elements that follow flags, shape and name.
_PARTS = {4: 1, 5: 3} | dict.fromkeys(range(6, 16), 1)


class _Element(NamedTuple):
    type: int
    start: int
    end: int


def require_sound(file: Path) -> None:
    with file.open("rb") as stream:
        order = "<" if stream.read(_FIRST_TAG).endswith(b"IM") else ">"
        for element in list(_elements(stream, order, _FIRST_TAG, file.stat().st_size)):
            _check(stream, order, element)


def _elements(stream: BinaryIO, order: str, position: int, end: int) -> Iterator[_Element]:
    while position + 8 <= end:
        stream.seek(position)
        kind, size = struct.unpack(f"{order}II", stream.read(8))
        if kind >> 16:  # A small element, whose data lie within its tag.
            yield _Element(kind & 0xFFFF, position + 4, position + 8)
            size = 0
        elif position + 8 + size > end:
            raise ValueError(f"the element at byte {position} is cut short")
        else:
            yield _Element(kind, position + 8, position + 8 + size)
        position += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _check(stream: BinaryIO, order: str, element: _Element) -> None:
    if element.type != _MATRIX or element.start == element.end:
        return
    parts = list(_elements(stream, order, element.start, element.end))
    stream.seek(element.start + 8)
    (flags,) = struct.unpack(f"{order}I", stream.read(4))
    if (count := _PARTS.get(flags & 0xFF)) is None:
        for part in parts:
            _check(stream, order, part)
    elif len(parts) < 3 + count + bool(flags & _COMPLEX_FLAG) or any(
        part.type not in _NUMBERS for part in parts
    ):
        raise ValueError(f"the array at byte {element.start} has wrong tags")
