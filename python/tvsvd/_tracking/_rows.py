"""Rows of state, whose fields are stored with their names.

A few fields are the permanent core. Every other is a hint: one that is unknown is ignored, and one
that is missing takes its default. So a new field needs no migration.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._base._checks import Array

CORE = ("started", "left", "right", "value", "sign", "cluster", "order", "shown")


def split(rows: Array, sizes: Mapping[str, int]) -> dict[str, Array]:
    """Each field (..., size) of the rows."""
    if min(sizes.values()) < 0 or sum(sizes.values()) != rows.shape[-1]:
        raise damaged("size")
    return dict(zip(sizes, np.split(rows, np.cumsum([*sizes.values()])[:-1], -1), strict=True))


def damaged(name: str) -> ValueError:
    return ValueError(f"the saved state is damaged: bad {name!r}")


class Schema(NamedTuple):
    """The fields that this release's core moves, in order, and a row of their defaults."""

    sizes: dict[str, int]
    defaults: Array

    def rows(self, fields: Mapping[str, Array], lead: tuple[int, ...]) -> Array:
        rows = np.tile(self.defaults, (*lead, 1))
        for name, place in split(rows, self.sizes).items():
            if name in fields and np.size(fields[name]) == place.size:
                place[...] = np.reshape(fields[name], place.shape)
            elif name in fields or name in CORE:
                raise damaged(name)
        return rows

    def offset(self, name: str) -> int:
        """Where a field starts, or the end if there is none."""
        names = [*self.sizes, name]
        return sum([*self.sizes.values()][: names.index(name)])

    def text(self) -> str:
        return " ".join(f"{name}:{size}" for name, size in self.sizes.items())


def parsed(text: str) -> dict[str, int]:
    """The sizes in `Schema.text`."""
    try:
        return {name: int(size) for name, size in (x.split(":") for x in text.split(" "))}
    except ValueError:
        raise damaged("layout") from None
