"""Times rivals against each other in one run."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence


def best_times(calls: Mapping[str, Callable[[], object]], budget: float = 1.0) -> dict[str, float]:
    """Each call's best time in seconds, over at least 3 rounds and about `budget` seconds.

    The rivals take turns, so a slow spell of the machine falls on all of them.
    """
    best = dict.fromkeys(calls, float("inf"))
    deadline = time.perf_counter() + budget
    rounds = 0
    while rounds < 3 or time.perf_counter() < deadline:
        for name, call in calls.items():
            start = time.perf_counter()
            call()
            best[name] = min(best[name], time.perf_counter() - start)
        rounds += 1
    return best


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def figure(value: float) -> str:
    """Three significant digits, without an exponent."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
