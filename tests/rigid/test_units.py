"""Quantities of astropy and pint, in the rigid-body and zeroing functions."""

import numpy as np
import pytest

from tvsvd import examples, rigid, zeroing

INERTIA, VELOCITY, T = np.array([1.0, 2, 3]), np.array([0.1, 0.2, np.pi / 2]), np.array([0, 1.5])
J, M = np.diag([1.0, 2]), np.array([[0, -1.5], [1.5, 0]])


@pytest.fixture(scope="module", params=["astropy", "pint"])
def q(request):
    """Makes a quantity from numbers and the name of a unit."""
    if request.param == "astropy":
        return pytest.importorskip("astropy.units").Quantity
    return pytest.importorskip("pint").UnitRegistry(system="cgs").Quantity


def assert_same(found, expected):
    assert type(found) is np.ndarray
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-9)


def test_degrees_become_radians(q):
    expected = rigid.simulate(INERTIA, VELOCITY, T)
    degrees = q(np.degrees(VELOCITY), "deg/s")
    for velocity in degrees, list(degrees), q(60 * VELOCITY, "rad/min"):
        assert_same(rigid.simulate(INERTIA, velocity, T).attitude, expected.attitude)
    with pytest.raises(ValueError, match="turns or radians"):
        rigid.simulate(INERTIA, q(VELOCITY, "Hz"), T)


@pytest.mark.parametrize("functions", [False, True])
def test_results_are_in_the_units_of_inertia_and_time(q, functions):
    torque, rotor = np.array([0.1, 0, 0.2]), np.array([0, 0.3, 0])
    expected = rigid.simulate(INERTIA, VELOCITY, T, torque=torque, rotor=rotor)
    given = {"torque": q(1000 * torque, "mN*m"), "rotor": q(rotor, "N*m*s")}
    if functions:
        given = {name: lambda *_, value=value: value for name, value in given.items()}
    run = rigid.simulate(
        q(1e7 * INERTIA, "g*cm**2"), q(VELOCITY, "rad/s"), q(1000 * T, "ms"), **given
    )
    assert_same(run.attitude, expected.attitude)
    assert_same(run.t, 1000 * T)
    assert_same(run.momentum / 1e4, expected.momentum)


def test_fixed_steps(q):
    expected = rigid.integrate_3d(INERTIA, VELOCITY, 0.1, 5, torque=[0, 0.1, 0])
    momentum, push = q(1000 * VELOCITY, "g*m**2/s"), q([0, 100, 0], "mN*m")
    for torque in push, lambda *_: push:
        path = rigid.integrate_3d(INERTIA, momentum, q(100, "ms"), 5, torque=torque)
        assert_same(path.attitude, expected.attitude)
    path = rigid.integrate(q(1000 * J, "g*m**2"), q(M, "kg*m**2/s"), q(100, "ms"), 5)
    assert_same(path.attitude, rigid.integrate(J, M, 0.1, 5).attitude)


def test_the_two_sides_of_the_equation(q):
    j, m, x = q(1000 * J, "g*m**2"), q(M, "kg*m**2"), rigid.solve_moser_veselov(J, M).x
    assert_same(rigid.solve_moser_veselov(j, m).x, x)
    assert rigid.solvability(j, m).load == pytest.approx(0.5)
    assert rigid.relative_residual(x, j, m) < 1e-14


def test_zeroing_keeps_the_unit_of_c(q):
    c, dc = examples.complex_example(1)
    t = 0.01 * np.arange(20)
    expected = zeroing.dtsvd(c(t), dc(t), tau=0.01).S
    functions = (lambda t: q(c(t), "mV")), (lambda t: q(dc(t) / 1e6, "V/ms"))
    assert_same(zeroing.dtsvd(*functions, tau=0.01, t_span=(0, 0.19)).S, expected)
    assert_same(zeroing.dtsvd(*(f(t) for f in functions), tau=0.01).S, expected)
    result = zeroing.ctsvd(*functions, t_span=(0, 0.02), t_eval=q([10], "ms"), tol=1e-11)
    assert_same(result.S, np.linalg.svd(c([0.01]))[1])
    times = {"tau": q(10, "ms"), "theta": q(600, "1/min"), "t_span": (0, q(190, "ms"))}
    assert_same(zeroing.dtsvd(c, dc, **times).S, expected)
    result = zeroing.ctsvd(c, dc, t_span=q([0, 10], "ms"), theta=times["theta"])
    assert_same(result.S, zeroing.ctsvd(c, dc, t_span=(0, 0.01)).S)
