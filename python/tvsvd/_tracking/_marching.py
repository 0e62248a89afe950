"""Chooses the times at which a matrix function must be decomposed to leave no doubt."""

import itertools
from typing import NamedTuple

import numpy as np

from .._base._checks import Array
from ._decomposition import Arrays, samples
from ._transport import Transport

_LEAST_OVERLAP = 0.99
_STEPS_IN_A_PIECE = 8
_STEPS_TRANSPORTED_AT_ONCE = 32
# On a crossing the vectors are carried over from the node before, so one is placed at this gap,
# where they are near their limit and rounding has not yet blurred them.
_GAP_BEFORE_CROSSING = 1e-7
_ATTEMPTS_BEFORE_BISECTION = 12
_LOOK_AHEAD = np.array([0, 1e-7, 1e-5, 1e-3])  # As fractions of the first piece.


class Node(NamedTuple):
    t: float
    matrix: Array
    factors: Arrays  # Without a time axis.


class March:
    """Steps along the interpolant of a transport."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._matrix, self._tie_level = transport.matrix, transport.tie_level
        self._decomposition = transport.decomposition

    def nodes(self, start: float, end: float) -> list[Node]:
        breaks = self._matrix.breaks if start < end else self._matrix.breaks[::-1]
        # Later samples settle the basis of a degenerate first one.
        ahead = start + (breaks[1] - start) * _LOOK_AHEAD
        nodes, settled = self._decompose(ahead, None)[0][:1], 0
        for left, right in itertools.pairwise(breaks):
            longest = step = (right - left) / _STEPS_IN_A_PIECE
            while nodes[-1].t != right:
                now = nodes[-1].t
                target = right if abs(right - now) <= 1.25 * abs(step) else now + step
                reached, turned = self._advance(nodes[-1], _beyond(now, target, right))
                nodes += reached
                if len(nodes) > settled + _STEPS_TRANSPORTED_AT_ONCE or nodes[-1].t == end:
                    nodes[settled:], settled = self._transported(nodes[settled:]), len(nodes) - 1
                # A step cut short by a crossing says nothing about how long the next may be.
                step = min(2 * (reached[-1].t - now if turned else step), longest, key=abs)
        return nodes

    def _advance(self, node: Node, target: float) -> tuple[list[Node], bool]:
        """Two half steps towards `target`, and whether quickly turning vectors cut them short."""
        turned, attempts, values_at = False, 0, self._decomposition.values_at
        while True:
            times = np.array([node.t + (target - node.t) / 2, target])
            reached, overlap = self._decompose(times, node.factors)
            if abs(target - node.t) <= 4 * np.spacing(max(abs(target), abs(node.t))):
                return reached[1:], turned
            # Vectors may jump where tied values part, and no shorter step would prevent that.
            moved = max(
                abs((later.matrix - node.matrix) * self._matrix.weights).max() for later in reached
            )
            if moved <= self._tie_level / (8 * max(node.matrix.shape[-2:])):
                return reached, turned
            if overlap < _LEAST_OVERLAP:
                share, turned = 0.25, True
            else:
                share = self._safe_share(*(each.factors[values_at] for each in (node, *reached)))
            if share == 1:
                return reached, turned
            attempts += 1
            share = share if attempts < _ATTEMPTS_BEFORE_BISECTION else min(share, 0.5)
            target = _beyond(node.t, node.t + (target - node.t) * share, target)

    def _safe_share(self, *values: Array) -> float:
        """1 if the step hides no crossing, true or avoided; otherwise the share of it to try.

        Far from an avoided crossing the curves seem to cross. So a step may only end on a
        crossing, where the gap is below the tie level, and the next one leaves it.
        """
        near = max(_GAP_BEFORE_CROSSING, 4 * self._tie_level)
        first, middle, last = self._decomposition.step_gaps(values, self._tie_level, near)
        # A gap that bends strongly for its size could close and open again between the samples.
        bend = abs(first - 2 * middle + last) - self._tie_level
        least = np.minimum(np.minimum(abs(first), abs(middle)), abs(last))
        slope = np.minimum(abs(middle - first), abs(last - middle))
        if np.any((bend > least) & (bend > slope / 2)):
            return 0.5
        for offset, before, after in ((0.0, first, middle), (0.5, middle, last)):
            far, tied = abs(before) > near, abs(after) <= self._tie_level
            passed = (abs(before) > self._tie_level) & (before * after < 0)
            stop = np.where(tied, far, passed)
            if stop.any():
                goal = np.where(far, np.copysign(near / 2, before), 0)
                return offset + float(np.min((before - goal)[stop] / (before - after)[stop])) / 2
        return 1.0

    def _decompose(self, times: Array, before: Arrays | None) -> tuple[list[Node], float]:
        """Nodes that follow each other in single steps, and the least overlap of those."""
        matrices = self._matrix(times)
        swept = self._transport.sweep(np.moveaxis(matrices, 0, -3), before)
        nodes = [
            Node(float(t), matrices[i], samples(self._decomposition, swept.factors, i))
            for i, t in enumerate(times)
        ]
        return nodes, float(swept.overlap.min())

    def _transported(self, nodes: list[Node]) -> list[Node]:
        """The same nodes, with the vectors that ever shorter steps from the first would lead to."""
        # A lone node on a crossing has the vectors of the node just before it.
        fixed = [self._transport.has_no_gauge(node.factors) for node in nodes]
        if all(map(any, itertools.pairwise(fixed))):
            return nodes
        times = np.array([[node.t] for node in nodes])
        moved, converged = self._transport.along(times, tuple(x[None] for x in nodes[0].factors))
        if not converged and len(nodes) > 2:
            head = self._transported(nodes[: len(nodes) // 2 + 1])
            return head[:-1] + self._transported(head[-1:] + nodes[len(head) :])
        moved = tuple(factor[0] for factor in moved)
        return nodes[:1] + [
            node._replace(factors=samples(self._decomposition, moved, i))
            for i, node in enumerate(nodes[1:])
        ]


def _beyond(now: float, target: float, limit: float) -> float:
    """`target`, or the next number after `now` if rounding has made the two equal."""
    return float(np.nextafter(now, limit) if target == now else target)
