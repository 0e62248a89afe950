import doctest

import numpy as np
import pytest

import tvsvd
from gradient_cases import CASES, assert_derivatives, with_values
from matrices import DTYPES, gaussian

torch = pytest.importorskip("torch", reason="PyTorch is not installed: pip install '.[torch]'")
ours = tvsvd.torch
# PyTorch's own modules warn of each other.
pytestmark = pytest.mark.filterwarnings(r"ignore::DeprecationWarning:torch\.")

SQUARE = {
    "svd": lambda a: ours.svd(a).U[..., 0] ** 2,
    "svdvals": ours.svdvals,
    "eigh": lambda a: ours.eigh(a).eigenvectors[..., 0] ** 2,
    "eigvalsh": ours.eigvalsh,
    "polar": lambda a: sum(ours.polar(a)),
    "nearest_rotation": ours.nearest_rotation,
    "expm_hermitian": ours.expm_hermitian,
    "logm_hermitian": ours.logm_hermitian,
    "powm_hermitian": lambda a: ours.powm_hermitian(a, -0.5),
}


def definite(rng, *batch):
    return torch.tensor(
        with_values(rng, np.broadcast_to([3, 2, 1], (*batch, 3)), 3, 3, float, True)
    )


def plain(x):
    return x.detach().resolve_conj().numpy()


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("name", CASES)
def test_both_modes_agree_with_finite_differences_at_every_gap(rng, name, dtype):
    case = CASES[name]
    a = case.points(rng, dtype)
    e = gaussian(rng, a.shape, a.dtype)
    x = torch.tensor(a, requires_grad=True)
    results, tangents = torch.func.jvp(lambda x: case.function(ours, x), (x,), (torch.tensor(e),))
    weights = [gaussian(rng, y.shape, plain(y).dtype) for y in results]
    (gradient,) = torch.autograd.grad(case.function(ours, x), x, list(map(torch.tensor, weights)))
    assert_derivatives(case, a, e, map(plain, tangents), weights, plain(gradient))


@pytest.mark.parametrize("name", CASES)
def test_pytorchs_checker(rng, name):
    a = torch.tensor(CASES[name].points(rng, complex)[0], requires_grad=True)
    assert torch.autograd.gradcheck(
        lambda x: tuple(y for y in CASES[name].function(ours, x) if y.numel()),
        a,
        fast_mode=True,
        check_forward_ad=True,
        check_batched_grad=True,
        check_batched_forward_grad="polar" in name,  # It fails on the others' use of conj.
    )


@pytest.mark.parametrize("triangle", [None, "L", "U"])
def test_gradients_are_those_of_the_part_that_is_read(rng, triangle):
    a = torch.tensor(gaussian(rng, (3, 3)), requires_grad=True)
    expected = (
        torch.linalg.eigvalsh(a, triangle) if triangle else torch.linalg.eigvalsh(a + a.mH) / 2
    )
    torch.testing.assert_close(ours.eigvalsh(a, triangle), expected)
    assert torch.autograd.gradcheck(lambda x: ours.eigvalsh(x, triangle), a)
    assert torch.autograd.gradcheck(ours.expm_hermitian, a, check_forward_ad=True)


@pytest.mark.parametrize("name", SQUARE)
def test_vmap_and_jacobians(rng, name):
    f, a = SQUARE[name], definite(rng, 4)
    torch.testing.assert_close(torch.vmap(f, in_dims=2)(a.movedim(0, 2)), f(a))
    jacobians = torch.vmap(torch.func.jacrev(f))(a)
    torch.testing.assert_close(torch.vmap(torch.func.jacfwd(f))(a), jacobians)
    functional = torch.autograd.functional
    torch.testing.assert_close(functional.jacobian(f, a[1], vectorize=True), jacobians[1])
    # This differentiates a gradient by its cotangent, which is no second derivative.
    _, tangent = functional.jvp(f, a[1], a[0])
    torch.testing.assert_close(tangent, (jacobians[1] * a[0]).sum((-2, -1)))


@pytest.mark.parametrize("name", ["svdvals", "eigh", "polar", "logm_hermitian"])
@pytest.mark.parametrize("power", [1, 2])
def test_second_derivatives_are_refused(rng, name, power):
    def loss(x):
        return (SQUARE[name](x) ** power).sum()

    a, modes = definite(rng), (torch.func.jacrev, torch.func.jacfwd)
    attempts = [outer(inner(loss)) for outer in modes for inner in modes]
    for attempt in [*attempts, lambda x: torch.autograd.functional.hessian(loss, x)]:
        with pytest.raises(NotImplementedError, match="no second derivative"):
            attempt(a)


def every_function(a):
    return sum(f(a)[:, 0].square().sum() for f in SQUARE.values())


def test_every_function_compiles_as_one_graph(rng):
    compiled = torch.compile(every_function, fullgraph=True, backend="aot_eager")
    for count in (4, 7):
        a = definite(rng, count).requires_grad_()
        torch._dynamo.mark_dynamic(a, 0)
        torch.testing.assert_close(
            *(torch.autograd.grad(f(a), a) for f in (compiled, every_function))
        )


def test_the_default_compiler_and_compiled_transforms(rng):
    def rotation(x):
        return ours.polar(x.mT).u

    a = definite(rng, 4).requires_grad_()
    weights = torch.tensor(gaussian(rng, a.shape, float))
    found = (torch.autograd.grad(f(a), a, weights) for f in (torch.compile(rotation), rotation))
    torch.testing.assert_close(*found)
    each = torch.vmap(torch.func.grad(lambda x: ours.polar(x, nan_policy="omit").u[0, 1]))
    compiled = torch.compile(each, fullgraph=True, backend="aot_eager")
    torch.testing.assert_close(compiled(a.detach()), each(a.detach()))


@pytest.mark.filterwarnings("ignore:The .grad attribute of a Tensor that is not a leaf")
def test_compiled_code_may_break_its_graph(rng):
    def loss(x):
        torch._dynamo.graph_break()
        return ours.polar(x).u[..., 0, 1].sum()

    a = definite(rng, 2).requires_grad_()
    torch.compile(lambda y: y.backward(), backend="aot_eager")(loss(a))
    each = torch.compile(torch.vmap(torch.func.grad(loss)), backend="aot_eager")
    torch.testing.assert_close(each(a.detach()), a.grad)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("shape", [(2, 5, 3, 3), (0, 3, 3), (2, 0, 0), (1, 1), (3, 40, 40)])
def test_types_and_shapes(rng, dtype, shape):
    a = torch.tensor(gaussian(rng, shape, dtype) / 9).conj().mT.requires_grad_()
    wide = a.detach().to(torch.promote_types(a.dtype, torch.float64)).requires_grad_()
    for f in (SQUARE["polar"], ours.svdvals, ours.expm_hermitian):
        (found,), (expected,) = (
            torch.autograd.grad(abs(f(x)).square().sum(), x) for x in (a, wide)
        )
        assert found.dtype == a.dtype
        torch.testing.assert_close(found.to(wide.dtype), expected, rtol=2e-3, atol=2e-3)


@pytest.mark.parametrize("scale", [1e-150, 1e-9, 1e12, 1e150])
def test_gradients_follow_the_units(rng, scale):
    a = torch.tensor(CASES["inverse root"].points(rng, float))
    top = lambda x: ours.eigh(x).eigenvectors[..., -1] ** 2  # noqa: E731
    degrees = {
        ours.nearest_rotation: 0,
        ours.logm_hermitian: 0,
        SQUARE["powm_hermitian"]: -0.5,
        top: 0,
    }
    for f, degree in degrees.items():
        unit, scaled = (torch.func.jacrev(f)(x) for x in (a, scale * a))
        torch.testing.assert_close(scaled * scale ** (1 - degree), unit, rtol=0, atol=1e-12)


def test_where_no_derivative_exists_the_unbounded_terms_are_zero():
    turn = torch.tensor([[0.0, -1], [1, 0]])
    for f, a in [
        (lambda x: ours.eigh(x).eigenvectors, torch.eye(2)),
        (lambda x: ours.polar(x).u, torch.zeros(2, 2)),
        (ours.nearest_rotation, torch.diag(torch.tensor([1.0, -1]))),
        (lambda x: ours.powm_hermitian(x, 0.5), torch.zeros(2, 2)),
    ]:
        assert not torch.func.jvp(f, (a,), (turn + torch.ones(2, 2),))[1].any()


def test_the_root_of_a_matrix_of_constant_low_rank(rng):
    x = torch.tensor(gaussian(rng, (4, 2), float), requires_grad=True)
    assert torch.autograd.gradcheck(lambda x: ours.powm_hermitian(x @ x.T, 0.5), x)


@pytest.mark.parametrize("name", ours.__all__)
def test_omitted_matrices_get_nan_and_no_gradient(rng, name):
    def call(x, **options):
        result = getattr(ours, name)(x, *[0.5] * (name == "powm_hermitian"), **options)
        return result[-1] if isinstance(result, tuple) else result

    a = definite(rng, 3)
    a[1, 2, 0] = torch.nan
    with pytest.raises(np.linalg.LinAlgError, match=r"a\[1, 2, 0\] is nan"):
        call(a)
    result = call(a.requires_grad_(), nan_policy="omit")
    assert result[1].isnan().all()
    found, expected = (torch.autograd.grad((y**3).sum(), a)[0] for y in (result, call(a[::2])))
    torch.testing.assert_close(found, expected)


def test_bad_input_is_refused():
    a = torch.eye(2)
    for call, error, message in [
        (lambda: ours.polar(a.to("meta")), ValueError, "on the device meta.*a.cpu()"),
        (lambda: ours.polar(a.numpy()), TypeError, "must be a torch.Tensor"),
        (lambda: ours.polar(a.bfloat16()), TypeError, "not torch.bfloat16"),
        (lambda: ours.polar(a[0]), ValueError, r"not of shape \(2,\)"),
        (lambda: ours.eigh(a[:1]), ValueError, "must be a square matrix"),
        (lambda: ours.nearest_rotation(a + 0j), ValueError, "needs real matrices"),
        (lambda: ours.powm_hermitian(a, a[0, 0]), TypeError, "p, which is a constant"),
        (lambda: ours.logm_hermitian(torch.stack([a, -a])), ValueError, r"a\[1\] has the negative"),
    ]:
        with pytest.raises(error, match=message):
            call()


def test_the_modules_example_is_true():
    assert doctest.testmod(ours, verbose=False) == (0, 4)
