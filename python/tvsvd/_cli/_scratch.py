"""Arrays for a result: in memory if it is small, and in nameless files if not."""

import errno
import math
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._base import _memory
from .._base._checks import Array

Plan = Mapping[str, tuple[tuple[int, ...], np.dtype[Any]]]


def sizes(plan: Plan) -> dict[str, int]:
    return {name: math.prod(shape) * dtype.itemsize for name, (shape, dtype) in plan.items()}


def most_in_memory() -> int:
    return min(_memory.limit() // 8, 1 << 30)


def allocate(plan: Plan, output: Path | None) -> dict[str, Array]:
    """Files go beside the output, since the temporary folder is often itself in memory."""
    size = sum(sizes(plan).values())
    on_disk = size > most_in_memory()
    folder = Path.cwd() if output is None else Path(os.path.realpath(output)).parent
    needed = size * (on_disk + (output is not None))
    if needed and needed > (free := shutil.disk_usage(folder).free):
        raise OSError(
            errno.ENOSPC,
            f"the work needs {needed / 2**30:,.2f} GiB of disk, and {free / 2**30:,.2f} GiB are "
            "free; use --rank, or put the output on another disk",
            str(folder),
        )
    if on_disk:
        return {name: _memory.on_disk(*layout, folder) for name, layout in plan.items()}
    return {name: np.empty(*layout) for name, layout in plan.items()}
