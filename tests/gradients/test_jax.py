import doctest
import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tvsvd
from gradient_cases import CASES, assert_derivatives, with_values
from matrices import gaussian

jax = pytest.importorskip("jax", reason="JAX is not installed: pip install '.[jax]'")
check_grads = pytest.importorskip("jax.test_util").check_grads
jnp, ours = jax.numpy, tvsvd.jax


@pytest.fixture(autouse=True, scope="module")
def double_precision():
    before = jax.config.jax_enable_x64
    jax.config.update("jax_enable_x64", True)
    yield
    jax.config.update("jax_enable_x64", before)


def definite(rng, *batch):
    return with_values(rng, np.broadcast_to([3, 2, 1], (*batch, 3)), 3, 3, float, True)


# Each takes a second to compile. PyTorch's tests try the same rules on every case.
@pytest.mark.parametrize(
    "name", ["polar", "polar, left", "expm", "inverse root", "top projector", "svd, wide"]
)
def test_both_modes_agree_with_finite_differences_at_every_gap(rng, name):
    case = CASES[name]
    f, a = functools.partial(case.function, ours), case.points(rng, complex)
    e = gaussian(rng, a.shape, a.dtype)
    weights = tuple(gaussian(rng, y.shape, y.dtype) for y in jax.eval_shape(f, a))

    @jax.jit
    def both(a):
        # JAX's cotangents are the conjugates of PyTorch's.
        (gradient,) = jax.vjp(f, a)[1](tuple(x.conj() for x in weights))
        return jax.jvp(f, (a,), (e,))[1], gradient.conj()

    tangents, gradient = jax.device_get(both(a))
    assert_derivatives(case, a, e, tangents, weights, gradient)


@pytest.mark.parametrize(("name", "dtype"), [("polar", complex), ("logm", float)])
def test_jaxs_checker(rng, name, dtype):
    case = CASES[name]
    check_grads(functools.partial(case.function, ours), (case.points(rng, dtype),), order=1)


def test_vmap_and_jacobians_in_single_precision(rng):
    def f(x):
        return ours.svdvals(x, proper=True) + ours.eigvalsh(x, "U")

    a = definite(rng, 4).astype(np.float32)
    assert_allclose(jax.vmap(f, 2)(np.moveaxis(a, 0, 2)), np.full((4, 3), 4), rtol=1e-5)
    reverse, forward = (jax.jit(jax.vmap(mode(f)))(a) for mode in (jax.jacrev, jax.jacfwd))
    assert reverse.dtype == np.float32
    assert_allclose(reverse, forward, atol=1e-5)
    assert_allclose(np.trace(reverse, axis1=-2, axis2=-1), 2, rtol=1e-5)


@pytest.mark.parametrize("f", [ours.eigvalsh, ours.nearest_rotation, jax.jit(ours.logm_hermitian)])
def test_second_derivatives_are_refused(rng, f):
    for outer in (jax.jacrev, jax.jacfwd):
        for inner in (jax.jacrev, jax.jacfwd):
            with pytest.raises(NotImplementedError, match="no second derivative"):
                jax.eval_shape(outer(inner(f)), definite(rng))


def test_an_omitted_matrix_gets_nan_and_no_gradient(rng):
    @jax.jit
    @jax.value_and_grad
    def loss(x):
        return (ours.logm_hermitian(x, nan_policy="omit") ** 2).sum()

    a = definite(rng, 3)
    expected = 2 * tvsvd.linalg.logm_hermitian(a) @ np.linalg.inv(a)
    a[1, 2, 0], expected[1] = np.inf, 0
    value, gradient = loss(a)
    assert np.isnan(value)
    assert_allclose(gradient, expected, atol=1e-13)


def test_an_error_names_the_matrix_with_and_without_jit():
    a = np.array([np.eye(2), -np.eye(2)])
    with pytest.raises(np.linalg.LinAlgError, match=r"a\[1\] has the negative"):
        jax.grad(lambda x: ours.logm_hermitian(x).sum())(a)
    with pytest.raises(jax.errors.JaxRuntimeError, match=r"a\[1\] has the negative"):
        jax.jit(ours.logm_hermitian)(a).block_until_ready()


def test_it_will_not_compile_for_another_device():
    traced = jax.jit(ours.nearest_rotation).trace(np.eye(2))
    with pytest.raises(NotImplementedError, match="not found for platform cuda"):
        traced.lower(lowering_platforms=("cuda",))


def test_types():
    assert ours.svdvals([[3, 0], [0, -4]]).tolist() == [4, 3]
    with pytest.raises(TypeError, match="a is bfloat16"):
        ours.svdvals(jnp.eye(2, dtype=jnp.bfloat16))


def test_the_modules_example_is_true():
    assert doctest.testmod(ours, verbose=False) == (0, 2)
