"""An optional progress bar."""

import contextlib
from collections.abc import Callable, Iterator

from . import _extras

_Report = Callable[[int], object]
_NO_BAR = contextlib.nullcontext()


def progress_bar(wanted: bool, total: int) -> contextlib.AbstractContextManager[_Report | None]:
    """Gives a function to call with the number of samples done, or None if no bar is wanted."""
    return _bar(total) if wanted else _NO_BAR


@contextlib.contextmanager
def _bar(total: int) -> Iterator[_Report]:
    tqdm = _extras.require("tqdm.auto", "progress", "progress=True").tqdm
    with tqdm(total=total, unit=" samples", unit_scale=True) as bar:
        yield lambda done: bar.update(done - bar.n)
        bar.update(total - bar.n)
