"""Planted paths with the errors of measured data, and a judge of values, vectors and events."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.ndimage
import scipy.optimize
import scipy.signal
from timing import table as markdown_table

import tvsvd
from tvsvd._base._checks import Array

Generator = np.random.Generator
PAGE = "noise.md"
SIZES = (2, 3, 4, 6, 10)
KINDS = ("svd", "eigh", "eig")


class Case(NamedTuple):
    kind: str
    a: Array
    t: Array | None
    vectors: Array  # The true right ones (T, n, k).
    meetings: int | None  # How many times curves cross, if that is known.
    units: Array | None = None  # Of the states, which are divided out before vectors are compared.
    watched: Any = slice(None)  # The vectors whose error is compared with NumPy's at every sample.


class Outcome(NamedTuple):
    right: bool
    warned: bool
    error: float  # The root mean square angle of the watched vectors.


def turning(rng: Generator, n: int, angles: Array, complex_: bool) -> Array:
    """Q exp(angle K), for a random Q and a random K of norm 1."""
    k, q = rng.standard_normal((2, n, n)) + 1j * complex_ * rng.standard_normal((2, n, n))
    rates, axes = np.linalg.eigh(1j * (k - k.conj().T))
    turns = (axes * np.exp(1j * angles[:, None, None] * rates / abs(rates).max())) @ axes.conj().T
    return np.linalg.qr(q).Q @ turns if complex_ else np.linalg.qr(q.real).Q @ turns.real


def planted(rng: Generator, kind: str, core: Array, angles: Array, complex_: bool) -> Case:
    """Turns symmetric matrices (T, n, n). Unless diagonal, their eigenvectors are the truth."""
    n = core.shape[-1]
    right = turning(rng, n, angles, complex_)
    if kind == "eig":
        right = (np.eye(n) + 0.4 * rng.standard_normal((n, n)) / np.sqrt(n)) @ right
    left = turning(rng, n, angles, complex_) if kind == "svd" else right
    a = left @ core @ (np.linalg.inv(right) if kind == "eig" else right.conj().mT)
    diagonal = not core[:, 0, 1].any()
    vectors = right if diagonal else right @ np.linalg.eigh(core).eigenvectors
    return Case(kind, a, np.linspace(0, 1, len(a)), vectors, int(diagonal))


def crossing(rng: Generator, kind: str, samples: int, coupling: float = 0) -> Case:
    n, t = rng.choice(SIZES), np.linspace(0, 1, samples)
    x = rng.uniform(1, 2) * (t - rng.uniform(0.4, 0.65))
    core = np.zeros((samples, n, n)) + np.diag(4.0 + np.arange(n))
    core[:, 0, 0], core[:, 1, 1], core[:, 0, 1], core[:, 1, 0] = 3 + x, 3 - x, coupling, coupling
    return planted(rng, kind, core, rng.uniform(0.3, 1.5) * t, rng.random() < 0.3)


def with_errors(case: Case, errors: Array) -> Case:
    hermitian = (errors + errors.conj().mT) / np.sqrt(2) if case.kind == "eigh" else errors
    return case._replace(a=case.a + hermitian)


def filtered(rng: Generator, like: Array, name: str = "white") -> Array:
    """Stationary noise with a mean square of 1."""
    lead, shape = 300, (len(like) + 300, *like.shape[1:])
    x = rng.standard_normal(shape) + 1j * np.iscomplexobj(like) * rng.standard_normal(shape)
    if name == "autoregressive":
        x = scipy.signal.lfilter([1], [1, -rng.uniform(0.5, 0.95)], x, axis=0)
    elif name == "averaged":
        x = scipy.signal.lfilter(np.ones(rng.integers(3, 17)), 1, x, axis=0)
    elif name == "interpolated":
        place = np.arange(len(x)) / rng.uniform(2, 12)
        below, share = place.astype(int), (place % 1)[:, None, None]
        x = x[below] * (1 - share) + x[below + 1] * share
    elif name == "low-pass":
        x = scipy.signal.lfilter(*scipy.signal.butter(4, rng.uniform(0.08, 0.4)), x, axis=0)
    elif name == "smoothed":
        x = scipy.ndimage.gaussian_filter1d(x, rng.uniform(1, 4), axis=0, mode="wrap")
    x = x[lead:] if np.iscomplexobj(like) else x[lead:].real
    return np.asarray(x / np.sqrt(np.mean(abs(x) ** 2)))


def noisy(name: str, spread: float = 1) -> Callable[..., Case]:
    def make(rng: Generator, kind: str, samples: int) -> Case:
        case = crossing(rng, kind, samples)
        levels = 10 ** rng.uniform(-3.3, -2) * spread ** -rng.random(case.a.shape[1:])
        return with_errors(case, levels * filtered(rng, case.a, name))

    return make


def printed(a: Array, digits: int) -> Array:
    if np.iscomplexobj(a):
        return printed(a.real, digits) + 1j * printed(a.imag, digits)
    unit = 10 ** (np.floor(np.log10(np.maximum(abs(a), 1e-300))) + 1 - digits)
    return np.asarray(np.round(a / unit) * unit)


def digits(rng: Generator, kind: str, samples: int) -> Case:
    case = crossing(rng, kind, samples)
    a = (case.a + case.a.conj().mT) / 2 if kind == "eigh" else case.a
    return case._replace(a=printed(a, rng.integers(3, 6)))


def units(rng: Generator, kind: str, samples: int) -> Case:
    """Rescaled states for eig, and otherwise one large variable. Errors are relative."""
    case = crossing(rng, kind, samples)
    n = case.a.shape[-1]
    if kind == "eig":
        scales = 10 ** rng.uniform(-9, 12, n)
        a, vectors = case.a * scales[:, None] / scales, case.vectors * scales[:, None]
        case = case._replace(a=a, vectors=vectors, units=scales)
    else:
        a, vectors = (np.pad(x, ((0, 0), (0, 1), (0, 1))) for x in (case.a, case.vectors))
        a[:, n, n], vectors[:, n, n] = 10 ** rng.uniform(3, 8) * (1 + case.t), 1
        case = case._replace(a=a, vectors=vectors)
    return with_errors(case, 10 ** rng.uniform(-4, -3) * abs(case.a) * filtered(rng, case.a))


def state_matrix(rng: Generator, kind: str, samples: int) -> Case:
    """Two modes of a damped structure in SI units cross, and its stiffness has five digits."""
    n, t, scale = rng.integers(2, 6), np.linspace(0, 1, samples), 10 ** rng.uniform(1, 5)
    x = rng.uniform(0.5, 1) * (t - rng.uniform(0.4, 0.65))
    w = scale * np.c_[2 + x, 2 - x, np.tile(3.0 + np.arange(n - 2), (samples, 1))]
    q = turning(rng, n, 0.5 * t, False)
    a = np.zeros((samples, 2 * n, 2 * n))
    a[:, :n, n:] = np.eye(n)
    a[:, n:, :n], a[:, n:, n:] = (-(q * f[:, None]) @ q.mT for f in (w**2, 0.04 * w))
    pole = (w * (-0.02 + 1j * np.sqrt(1 - 0.02**2)))[:, None]
    vectors = np.concatenate([q, q * pole], axis=1)
    both = np.concatenate([vectors, vectors.conj()], axis=2)
    return Case("eig", printed(a, 5), t, both, 2, np.repeat([1, 2 * scale], n))


def rolling(rng: Generator, kind: str, samples: int) -> Case:
    n, window = rng.choice(SIZES[:3]), rng.integers(100, 300)
    x = np.linspace(0, 1, 16 * window)
    q = turning(rng, n, x[:1], False)[0]
    y = (
        rng.standard_normal((len(x), n))
        * np.c_[1 + 2 * x, 3 - 2 * x, 0.3 + 0 * x, 0.1 + 0 * x][:, :n]
    )
    sums = np.cumsum((y @ q.T)[:, :, None] * (y @ q.T)[:, None], axis=0)
    a = (sums[window:] - sums[:-window]) / window
    return Case(kind, (a + a.mT) / 2, None, np.broadcast_to(q, a.shape), None)


def ripple(rng: Generator, kind: str, samples: int) -> Case:
    """An exact near miss, whose values ripple quickly by as much as their least gap."""
    n, t, gap = rng.choice(SIZES), np.linspace(0, 1, samples), 10 ** rng.uniform(-1.7, -1)
    x = 1.5 * (t - 0.55) + gap / 2 * np.sin(rng.uniform(0.02, 0.5) * np.arange(samples))
    core = np.zeros((samples, n, n)) + np.diag(4.0 + np.arange(n))
    core[:, 0, 0], core[:, 1, 1], core[:, 0, 1], core[:, 1, 0] = 3 + x, 3 - x, gap / 2, gap / 2
    return planted(rng, kind, core, t, False)


def near_miss(rng: Generator, kind: str, samples: int) -> Case:
    level = max(10 ** rng.uniform(-3.3, -2.3), 0.5 / samples)
    case = crossing(rng, kind, samples, coupling=15 * level)
    return with_errors(case, level * filtered(rng, case.a))


def steady_gap(rng: Generator, kind: str, samples: int) -> Case:
    """Two values stay 8 to 16 times the noise apart while their vectors turn in their plane."""
    n, level = rng.choice(SIZES), 1e-3
    angles = np.radians(rng.choice([0.3, 1, 3])) * np.arange(samples)
    plane = np.tile(np.eye(n), (samples, 1, 1))
    plane[:, :2, :2] = np.moveaxis(
        [[np.cos(angles), -np.sin(angles)], [np.sin(angles), np.cos(angles)]], 2, 0
    )
    vectors = turning(rng, n, angles[:1], rng.random() < 0.3) @ plane
    values = np.r_[3, 3 + rng.choice([8, 8, 12, 16]) * level, 4 + np.arange(n - 2)]
    case = Case(kind, vectors * values @ vectors.conj().mT, None, vectors, 0, None, slice(2))
    return with_errors(case, level * filtered(rng, case.a))


def jittered(rng: Generator, kind: str, samples: int) -> Case:
    """An exact near miss at times that stray by a third of a step, and are not given."""
    n = rng.choice(SIZES)
    t = (np.arange(samples) + rng.uniform(-0.3, 0.3, samples)) / samples
    x, gap = 1.5 * (t - 0.55), 4 / samples
    core = np.zeros((samples, n, n)) + np.diag(4.0 + np.arange(n))
    core[:, 0, 0], core[:, 1, 1], core[:, 0, 1], core[:, 1, 0] = 3 + x, 3 - x, gap / 2, gap / 2
    return planted(rng, kind, core, t, False)._replace(t=None)


def table(rng: Generator, kind: str, samples: int) -> Case:
    """An exact crossing of values that are interpolated linearly in a table of 8 to 20 rows."""
    n, t = rng.choice(SIZES), np.linspace(0, 1, samples)
    knots = np.linspace(0, 1, rng.integers(8, 21))
    x = np.interp(t, knots, np.sinh(3 * (knots - rng.uniform(0.4, 0.65))) / 4)
    core = np.zeros((samples, n, n)) + np.diag(4.0 + np.arange(n))
    core[:, 0, 0], core[:, 1, 1] = 3 + x, 3 - 0.7 * x
    return planted(rng, kind, core, rng.choice([0, 0.5]) * t, False)


def resonances(rng: Generator, kind: str, samples: int) -> Case:
    """An exact frequency response with eight modes at 1% damping. The truth is that of noise=0."""
    n, w = rng.choice(SIZES[:3]), np.linspace(0.5, 11, max(samples, 1000))
    modes, b, c = np.sort(rng.uniform(1, 10, 8)), *rng.standard_normal((2, 8, n))
    a = (c.T / (modes**2 - w[:, None] ** 2 + 0.02j * modes * w[:, None])[:, None]) @ b
    a = a @ a.conj().mT if kind == "eigh" else a
    with warnings.catch_warnings(action="ignore", category=tvsvd.TrackingWarning):
        exact = getattr(tvsvd, kind)(a, w, noise=0)
    if not exact.followed.all():
        return resonances(rng, kind, samples)
    return Case(kind, a, w, right_vectors(exact), None)


FAMILIES: dict[str, Callable[..., Case]] = {
    "white": noisy("white"),
    "white, 100 times apart by entry": noisy("white", 100),
    **{name: noisy(name) for name in ("autoregressive", "averaged", "interpolated", "low-pass")},
    "autoregressive, by entry": noisy("autoregressive", 30),
    "3 to 5 digits": digits,
    "units": units,
    "state matrix": state_matrix,
    "rolling covariance": rolling,
    "exact ripple": ripple,
    "near miss of 30 levels": near_miss,
    "steady gap": steady_gap,
    "exact, jittered times": jittered,
    "exact table": table,
    "exact resonances": resonances,
    "smoothed": noisy("smoothed"),
}


def right_vectors(factors: Any) -> Array:
    *_, last = factors
    return np.asarray(last.conj().mT if len(tuple(factors)) == 3 else last)


def cosines(case: Case, vectors: Array) -> Array:
    """(T, true, found)"""
    scales = 1 if case.units is None else case.units[:, None]
    true, found = (x / scales for x in (case.vectors, vectors))
    true, found = (x / np.linalg.norm(x, axis=-2, keepdims=True) for x in (true, found))
    return np.asarray(np.minimum(abs(true.conj().mT @ found), 1))


def outcome(case: Case, noise: Any) -> Outcome:
    """Right if each curve ends nearest the true vector it began with, and lists its meetings."""
    with warnings.catch_warnings(action="ignore", category=tvsvd.TrackingWarning):
        path = getattr(tvsvd, case.kind)(case.a, case.t, noise=noise)
    agreement = cosines(case, right_vectors(path))
    first, last = (scipy.optimize.linear_sum_assignment(-agreement[i])[1] for i in (0, -1))
    own = agreement[:, np.arange(len(first)), first][:, case.watched]
    warned = not path.followed.all()
    events = sum(crossing.kind != "stability" for crossing in path.crossings)
    right = np.array_equal(first, last) and (warned or case.meetings in (None, events))
    right &= case.watched == slice(None) or own.min() > 0.5**0.5
    return Outcome(bool(right), warned, float(np.sqrt(np.mean(np.arccos(own) ** 2))))


def numpy_error(case: Case) -> float:
    """Each sample's own vectors, matched to the true ones as well as they can be."""
    best = cosines(case, right_vectors(getattr(np.linalg, case.kind)(case.a))).max(axis=-1)
    return float(np.sqrt(np.mean(np.arccos(best[:, case.watched]) ** 2)))


def cases(family: str, kind: str, samples: int, seeds: range) -> list[Case]:
    number = list(FAMILIES).index(family)
    rngs = (np.random.default_rng([number, KINDS.index(kind), samples, seed]) for seed in seeds)
    return [FAMILIES[family](rng, kind, samples) for rng in rngs]


class Rates(NamedTuple):
    right: float  # With "auto".
    warned: float
    silently_wrong: float
    silently_wrong_by_default: float
    error_over_numpys: float


def rates(chosen: list[Case]) -> Rates:
    right, warned, errors = np.transpose([outcome(case, "auto") for case in chosen])
    exact = [outcome(case, None) for case in chosen]
    ratios = (errors + 1e-7) / (np.array([numpy_error(case) for case in chosen]) + 1e-7)
    return Rates(
        right.mean(),
        warned.mean(),
        np.mean((right == 0) & (warned == 0)),
        float(np.mean([not (one.right or one.warned) for one in exact])),
        float(np.median(ratios)),
    )


def run(quick: bool) -> str:
    # The tests take the seeds from 0 on, and the thresholds were chosen on those.
    seeds, rows = range(1000, 1004 if quick else 1050), []
    for family in FAMILIES:
        runs = [
            case for kind in KINDS for n in (100, 400) for case in cases(family, kind, n, seeds)
        ]
        *shares, ratio = rates(runs)
        rows.append([family, *(f"{100 * share:.0f}%" for share in shares), f"{ratio:.2f}"])
    header = ["Right", "Warns", "Silently wrong", "Silently wrong by default", "Error over NumPy's"]
    return f"Each row has {len(runs)} paths.\n\n" + markdown_table(["Family", *header], rows)
