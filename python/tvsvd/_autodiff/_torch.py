"""The operations in PyTorch.

The kernels and rules run on NumPy views of the tensors, inside custom operators, so that
torch.compile can trace round them. Such an operator takes no rule for forward mode, so an
autograd.Function wraps each.
"""

# mypy: allow-subclassing-any, allow-untyped-decorators, no-warn-return-any

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from ..linalg._blocks import blockwise, product
from ._functions import Functions
from ._operations import SECOND_DERIVATIVE, Backend, operation

_NUMPY = Backend(np, product)
_TYPES = (torch.float32, torch.float64, torch.complex64, torch.complex128)
# The rules take and give this many tensors of each kind, with padding. Lists would not do for the
# older vmap, which `is_grads_batched` and vectorised Jacobians use.
_SLOTS = 3
# After a graph break Dynamo tries to compile each function that runs, and fails inside a Function.
_untraced = torch.compiler.disable


def _view(x: Tensor) -> Any:
    return x.detach().resolve_conj().resolve_neg().numpy()


def _empty(like: Tensor, shapes: Sequence[tuple[int, ...]]) -> list[Tensor]:
    types = {1: like.dtype.to_real(), 2: like.dtype}
    return [like.new_empty((*like.shape[:-2], *x), dtype=types[len(x)]) for x in shapes]


_KEY = "str name, bool proper, bool option, float power"
torch.library.define("tvsvd::evaluate", f"({_KEY}, Tensor a) -> Tensor[]")
torch.library.define(
    "tvsvd::derive",
    f"({_KEY}, bool reverse, Tensor a, Tensor? f0, Tensor? f1, Tensor? f2, "
    "Tensor? d0, Tensor? d1, Tensor? d2) -> (Tensor, Tensor, Tensor)",
)


@torch.library.impl("tvsvd::evaluate", "cpu")
def _evaluate(name: str, proper: bool, option: bool, power: float, a: Tensor) -> list[Tensor]:
    outputs = operation(name, proper, option, power).evaluate(_view(a), torch.get_num_threads())
    return [torch.from_numpy(x) for x in outputs]


@torch.library.register_fake("tvsvd::evaluate")
def _(name: str, proper: bool, option: bool, power: float, a: Tensor) -> list[Tensor]:
    return _empty(a, operation(name, proper, option, power).shapes(*a.shape[-2:]))


def _derived_shapes(key: Sequence[Any], reverse: bool, a: Tensor) -> list[tuple[int, ...]]:
    rule, (m, n) = operation(*key), a.shape[-2:]
    shapes: list[tuple[int, ...]] = [(m, n)] if reverse else rule.shapes(m, n)[: rule.results]
    return shapes + [(0,)] * (_SLOTS - len(shapes))


@torch.library.impl("tvsvd::derive", "cpu")
def _derive(*arguments: Any) -> tuple[Tensor, ...]:
    """Of `a` it reads only the shape and the type."""
    key, (reverse, a, *tensors) = arguments[:4], arguments[4:]
    rule = operation(*key)

    def block(*arrays: Any) -> Sequence[Any]:
        factors, given = arrays[: rule.factors], arrays[_SLOTS:]
        if reverse:
            return [rule.vjp(_NUMPY, factors, given[: rule.results])]
        return rule.jvp(_NUMPY, factors, given[0])

    rows = (x if x is None else _view(x if x.ndim == a.ndim else x.unsqueeze(-2)) for x in tensors)
    found, shapes = blockwise(block, *rows), _derived_shapes(key, reverse, a)
    pairs = zip(found, shapes, strict=False)
    results = [torch.from_numpy(x.reshape((*a.shape[:-2], *shape))) for x, shape in pairs]
    return (*results, *_empty(a, shapes[len(found) :]))


@torch.library.register_fake("tvsvd::derive")
def _(*arguments: Any) -> tuple[Tensor, ...]:
    return tuple(_empty(arguments[5], _derived_shapes(arguments[:4], *arguments[4:6])))


class _Batched(torch.autograd.Function):
    """Takes any leading axes, so vmap only has to put its own first."""

    @classmethod
    @_untraced
    def vmap(cls, info: Any, axes: Sequence[Any], *arguments: Any) -> tuple[Any, int]:
        def leading(x: Any, axis: int | None) -> Any:
            if not isinstance(x, Tensor):
                return x
            return x.expand(info.batch_size, *x.shape) if axis is None else x.movedim(axis, 0)

        return cls.apply(*map(leading, arguments, axes)), 0


class _Evaluate(_Batched):
    @staticmethod
    def forward(*arguments: Any) -> tuple[Tensor, ...]:
        return tuple(torch.ops.tvsvd.evaluate(*arguments))

    @staticmethod
    def setup_context(ctx: Any, inputs: Sequence[Any], output: Sequence[Tensor]) -> None:
        *ctx.key, a = inputs
        rule = operation(*ctx.key)
        ctx.results, ctx.outputs = rule.results, len(output)
        ctx.mark_non_differentiable(*output[rule.results :])
        _save(ctx, a, *output[-rule.factors :])

    @staticmethod
    @_untraced
    def backward(ctx: Any, *cotangents: Tensor | None) -> tuple[Any, ...]:
        return (None,) * 4 + _first_derivative(ctx, True, cotangents[: ctx.results])[:1]

    @staticmethod
    @_untraced
    def jvp(ctx: Any, *tangents: Tensor | None) -> tuple[Any, ...]:
        found = _first_derivative(ctx, False, tangents[-1:])
        return found[: ctx.results] + (None,) * (ctx.outputs - ctx.results)


class _Derive(_Batched):
    """It is linear in its last tensors, and the opposite rule is its adjoint."""

    @staticmethod
    def forward(*arguments: Any) -> tuple[Tensor, ...]:
        return tuple(torch.ops.tvsvd.derive(*arguments))

    @staticmethod
    def setup_context(ctx: Any, inputs: Sequence[Any], output: Sequence[Tensor]) -> None:
        *ctx.key, ctx.reverse = inputs[:5]
        ctx.given = [x is not None for x in inputs[-_SLOTS:]]
        ctx.used = 1 if ctx.reverse else operation(*ctx.key).results
        ctx.mark_non_differentiable(*output[ctx.used :])
        _save(ctx, *inputs[5:-_SLOTS])

    @staticmethod
    @_untraced
    def backward(ctx: Any, *cotangents: Tensor | None) -> tuple[Any, ...]:
        found = _linear(ctx.key, not ctx.reverse, ctx.saved_tensors, cotangents[: ctx.used])
        wanted = (x if given else None for x, given in zip(found, ctx.given, strict=True))
        return (None,) * (6 + _SLOTS) + tuple(wanted)

    @staticmethod
    @_untraced
    def jvp(ctx: Any, *tangents: Tensor | None) -> tuple[Any, ...]:
        found = _linear(ctx.key, ctx.reverse, ctx.saved_tensors, tangents[-_SLOTS:])
        return found[: ctx.used] + (None,) * (_SLOTS - ctx.used)


class _Constant(_Batched):
    """The input as a derivative sees it. Differentiating through this is an error."""

    @staticmethod
    def forward(name: str, a: Tensor) -> Tensor:
        return a.new_empty(()).expand(a.shape)

    @staticmethod
    def setup_context(ctx: Any, inputs: Sequence[Any], output: Tensor) -> None:
        ctx.operation = inputs[0]
        ctx.set_materialize_grads(False)

    @staticmethod
    @_untraced
    def backward(ctx: Any, *_: Any) -> Any:
        raise NotImplementedError(SECOND_DERIVATIVE.format(ctx.operation))

    jvp = backward


def _save(ctx: Any, *tensors: Tensor | None) -> None:
    ctx.set_materialize_grads(False)
    ctx.save_for_backward(*tensors)
    ctx.save_for_forward(*tensors)


def _padded(tensors: Sequence[Any]) -> tuple[Any, ...]:
    return (*tensors, *[None] * (_SLOTS - len(tensors)))


def _first_derivative(ctx: Any, reverse: bool, given: Sequence[Any]) -> tuple[Any, ...]:
    a, *factors = ctx.saved_tensors
    return _linear(ctx.key, reverse, (_Constant.apply(ctx.key[0], a), *_padded(factors)), given)


def _linear(key: Any, reverse: bool, point: Sequence[Any], given: Sequence[Any]) -> tuple[Any, ...]:
    if all(x is None for x in given):
        return _padded([])
    return tuple(_Derive.apply(*key, reverse, *point, *_padded(given)))


@_untraced
def _results(a: Tensor, name: str, *options: Any) -> tuple[Tensor, ...]:
    return tuple(_Evaluate.apply(name, *options, a)[: operation(name).results])


# Dynamo refuses a Function that has a jvp. This leaves it to the next stage, which traces it.
@torch.compiler.allow_in_graph
def _apply(a: Tensor, name: str, proper: bool, option: bool, power: float) -> tuple[Tensor, ...]:
    return _results(a, name, proper, option, power)


class TorchFunctions(Functions[Tensor]):
    xp = torch

    def _checked(self, a: Any) -> Tensor:
        if not isinstance(a, Tensor):
            raise TypeError(f"a must be a torch.Tensor, not {type(a).__name__}; see tvsvd.linalg")
        if a.device.type != "cpu":
            raise ValueError(
                f"a is on the device {a.device}, and tvsvd runs only on the CPU; pass a.cpu() and "
                "move the result back, which keeps the gradient"
            )
        if a.dtype not in _TYPES or a.layout != torch.strided:
            raise TypeError(
                "a must be a dense tensor of float32, float64, complex64 or complex128, not "
                f"{a.dtype} with the layout {a.layout}; convert it first"
            )
        return a

    def _apply(
        self, a: Tensor, name: str, proper: bool, option: bool, power: float
    ) -> Sequence[Tensor]:
        return _apply(a, name, proper, option, power)
