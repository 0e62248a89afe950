"""The operations in JAX: the kernels run as callbacks, and JAX traces the rules."""

# mypy: allow-untyped-decorators, no-warn-return-any

import functools
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ._functions import Functions
from ._operations import SECOND_DERIVATIVE, Backend, Operation, operation


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _evaluate(rule: Operation, a: jax.Array) -> list[jax.Array]:
    def kernel(x: Any) -> list[Any]:
        return list(rule.evaluate(np.asarray(x), None))

    if not isinstance(a, jax.core.Tracer):  # An error then keeps its type.
        device = min(a.devices(), key=lambda each: each.id)
        if device.platform != "cpu":
            raise ValueError(
                f"a is on the device {device}, and tvsvd runs only on the CPU; pass "
                "jax.device_put(a, jax.devices('cpu')[0]), which keeps the gradient"
            )
        if len(a.devices()) == 1:
            return [jax.device_put(x, device if a.committed else None) for x in kernel(a)]
    types = {1: jnp.finfo(a.dtype).dtype, 2: a.dtype}
    shapes = rule.shapes(*a.shape[-2:])
    outputs = [jax.ShapeDtypeStruct((*a.shape[:-2], *x), types[len(x)]) for x in shapes]
    callback = functools.partial(jax.pure_callback, kernel, outputs, vmap_method="expand_dims")
    # With no branch for another platform, compiling for one fails instead of copying.
    return list(jax.lax.platform_dependent(a, cpu=callback))


@_evaluate.defjvp
def _refuse(rule: Operation, primals: Any, tangents: Any) -> Any:
    raise NotImplementedError(SECOND_DERIVATIVE.format(rule.name))


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _differentiable(rule: Operation, a: jax.Array) -> list[jax.Array]:
    return _evaluate(rule, a)[: rule.results]


@_differentiable.defjvp
def _first_derivative(rule: Operation, primals: Any, tangents: Any) -> Any:
    outputs = _evaluate(rule, *primals)
    return outputs[: rule.results], _jvp(rule, outputs, *tangents)


@functools.partial(jax.jit, static_argnums=0)
def _jvp(rule: Operation, outputs: list[jax.Array], e: jax.Array) -> list[jax.Array]:
    factors = [x if x.ndim == e.ndim else x[..., None, :] for x in outputs[-rule.factors :]]
    found = rule.jvp(Backend(jnp, jnp.matmul), factors, e)
    return [x.reshape(like.shape) for x, like in zip(found, outputs, strict=False)]


class JaxFunctions(Functions[jax.Array]):
    xp = jnp

    def _checked(self, a: Any) -> jax.Array:
        array = jnp.asarray(a)
        if not jnp.issubdtype(array.dtype, jnp.inexact):
            return array.astype(float)
        if jnp.finfo(array.dtype).bits < 32:
            raise TypeError(f"a is {array.dtype}; convert it to float32")
        return array

    def _apply(
        self, a: jax.Array, name: str, proper: bool, option: bool, power: float
    ) -> Sequence[jax.Array]:
        return _differentiable(operation(name, proper, option, power), a)
