"""Section 5 of Cardoso and Miraldo: their experiments, with a verdict on each conclusion."""

import argparse
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .. import reference
from .._base import _extras
from .._base._checks import Array
from ..reference._moser_veselov_steps import objective_in_traces
from ._moser_veselov_problems import growing, imaginary, planted, random_rotation
from ._moser_veselov_trials import Problem, Trial, draw, table

Generator = Callable[[np.random.Generator, int], tuple[Array, Array, Array]]

_SEED = 2021
_SMALL_ORDERS, _MIDDLE_ORDERS = range(6, 16), range(16, 36)
_LARGE_ORDERS = (80, 90, 100, 150, 200)
_GENERATORS: dict[str, Generator] = {"generator A": planted, "generator B": growing}
_INTRODUCTION = """\
The paper gives no generator, so we use two. Both set M = X J - J X^T for X = exp(K).
  A: J has eigenvalues uniform in [1, 10], and K is a random skew matrix of 2-norm 1.
  B: J has eigenvalues log-uniform in [0.5, 10], and K = 0.036 (G - G^T) for a Gaussian G.
Algorithms 1, 2 and 3 are bregman, cayley and geodesic, with the paper's r, tau and mu."""
_SUMMARIES = {
    "agrees": "agree",
    "depends": "depend on the generator",
    "open": "too close to judge",
    "DIFFERS": "differ",
}
# A smaller ratio is within the scatter between equations, or between machines.
_CLEARLY = 2


@dataclass(frozen=True)
class Verdict:
    claim: str
    agrees: bool | None  # None for a close race of times
    evidence: str


@dataclass(frozen=True)
class Experiment:
    title: str
    trials: dict[str, Trial]
    figures: list[str]
    verdicts: list[Verdict]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--full", action="store_true", help="run the paper's sizes, which takes many minutes"
    )
    parser.add_argument("--plot", metavar="DIR", type=Path, help="write the box plots into DIR")


def run(args: argparse.Namespace) -> int:
    """Print the results and verdicts.

    A disagreement with the paper is a finding. The status is 1 only if the default method leaves an
    equation unsolved, since every one of them has a solution.
    """
    if args.plot is not None:
        _extras.require("matplotlib.figure", "plot", "--plot")
        args.plot.mkdir(parents=True, exist_ok=True)
    print(_INTRODUCTION)
    words: Counter[str] = Counter()
    unsolved = 0
    for name, (perform, generators) in _EXPERIMENTS.items():
        verdicts = {}
        for source, generator in generators.items():
            experiment = perform(generator, args.full)
            verdicts[source] = experiment.verdicts
            title = f"{name}, {source}: {experiment.title}"
            print(f"\n{title}\n{table(experiment.trials)}", flush=True)
            for label, trial in experiment.trials.items():
                if label.startswith("auto"):
                    unsolved += trial.count - trial.solved
            if args.plot is not None:
                suffix = "-b" * (generator is growing)
                path = args.plot / f"moser-veselov-{name.lower().replace(' ', '-')}{suffix}.png"
                draw(path, title, experiment.trials, experiment.figures)
                print(f"  wrote {path}")
        print()
        for alike in zip(*verdicts.values(), strict=True):
            words[_report(dict(zip(verdicts, alike, strict=True)))] += 1
    counts = ", ".join(f"{words[word]} {text}" for word, text in _SUMMARIES.items())
    print(f"\nOf the paper's {words.total()} conclusions: {counts}.")
    if unsolved:
        print(f"The default method, auto, FAILED on {unsolved} equations that have a solution.")
    return 1 if unsolved else 0


def _report(verdicts: dict[str, Verdict]) -> str:
    """Print one claim with its evidence under each generator, and return the word for it."""
    outcomes = {verdict.agrees for verdict in verdicts.values()}
    words = {True: "agrees", None: "open", False: "DIFFERS"}
    word = (
        "depends"
        if {True, False} <= outcomes
        else "open"
        if None in outcomes
        else words[outcomes.pop()]
    )
    note = " (this depends on the generator)" * (word == "depends")
    print(f"  {word:7}  {next(iter(verdicts.values())).claim}{note}")
    for source, verdict in verdicts.items():
        answer = {True: "yes", None: "too close", False: "no"}[verdict.agrees]
        print(f"             {source}: {answer}, {verdict.evidence}")
    return word


def _problems(generator: Generator, orders: Iterable[int], each: int) -> list[Problem]:
    rng = np.random.default_rng(_SEED)
    return [
        Problem(*generator(rng, n)[:2], random_rotation(rng, n))
        for n in orders
        for _ in range(each)
    ]


def _least(claim: str, figure: str, trial: Trial, *rivals: Trial) -> Verdict:
    rival = min(rivals, key=lambda rival: rival.median(figure))
    return Verdict(
        claim, trial.median(figure) < rival.median(figure), _medians(figure, trial, rival)
    )


def _medians(figure: str, first: Trial, second: Trial) -> str:
    """Two medians, which mean little without the number of runs that converged."""
    form = ".0f" if figure == "nit" else ".3g"
    text = f"median {first.median(figure):{form}} against {second.median(figure):{form}}"
    if first.solved < first.count or second.solved < second.count:
        text += f" ({first.solved} and {second.solved} of {first.count} runs converge)"
    return text


def _accuracy(generator: Generator, full: bool) -> Experiment:
    problems = _problems(generator, _MIDDLE_ORDERS, 100 if full else 1)
    first, second = Trial(problems, "bregman", 1e-10), Trial(problems, "cayley", 1e-10)
    indefinite = sum(np.linalg.eigvalsh(p.m @ p.m / 4 + p.j @ p.j)[0] < 0 for p in problems)
    solved = int(np.sum(first.figures["converged"] * second.figures["converged"]))
    closest = min(first.figures["residual"].min(), second.figures["residual"].min())
    speed_up = second.median("seconds") / first.median("seconds")
    verdicts = [
        Verdict(
            "Algorithms 1 and 2 do not need M^2/4 + J^2 > 0",
            solved + indefinite - len(problems) > 0.9 * indefinite,
            f"it fails for {indefinite} equations, and both solve {solved} of {len(problems)}",
        ),
        _least("Algorithm 1 takes fewer iterations than 2", "nit", first, second),
        _least("Algorithm 1 has the smaller residual", "residual", first, second),
        _least("Algorithm 1 has the smaller objective", "objective", first, second),
        _least("Algorithm 1 has the smaller gradient", "gradient_norm", first, second),
        Verdict(
            "Algorithm 1 takes much fewer iterations, which is what makes it cheaper overall",
            second.median("nit") > _CLEARLY * first.median("nit"),
            f"{second.median('nit') / first.median('nit'):.1f} times fewer; "
            f"on this machine it is {speed_up:.2g} times as fast",
        ),
        Verdict("Neither reaches unit roundoff", closest > 1e-15, f"at best {closest:.1e}"),
    ]
    return Experiment(
        f"{len(problems)} equations of order {_span(_MIDDLE_ORDERS)}, tol = 1e-10",
        {"bregman": first, "cayley": second, "auto": Trial(problems, "auto", None)},
        ["nit", "residual", "objective", "gradient_norm"],
        verdicts,
    )


def _span(orders: range) -> str:
    return f"{orders[0]} to {orders[-1]}"


def _starts(generator: Generator, full: bool) -> Experiment:
    problems = _problems(generator, _SMALL_ORDERS, 100 if full else 1)
    trials, verdicts = {}, []
    for number, method in enumerate(("bregman", "cayley"), start=1):
        near = trials[f"{method}, from I"] = Trial(problems, method, 1e-10)
        far = trials[f"{method}, random"] = Trial(problems, method, 1e-10, random_start=True)
        verdicts.append(_random_start_verdict(number, near, far))
    trials["auto"] = Trial(problems, "auto", None)
    title = f"starts for {len(problems)} equations of order {_span(_SMALL_ORDERS)}, tol = 1e-10"
    return Experiment(title, trials, ["nit", "residual"], verdicts)


def _random_start_verdict(number: int, near: Trial, far: Trial) -> Verdict:
    return Verdict(
        f"Algorithm {number} does much better from I than from a random start",
        far.median("nit") > _CLEARLY * near.median("nit") and near.solved >= far.solved,
        f"iterations: {_medians('nit', near, far)}",
    )


def _all_methods(generator: Generator, full: bool) -> Experiment:
    problems = _problems(generator, _SMALL_ORDERS, 100 if full else 1)
    methods = ("bregman", "bregman-bfgs", "cayley", "geodesic")
    trials = {method: Trial(problems, method, 1e-5) for method in methods}
    first, quasi_newton, *others = trials.values()
    ratio = quasi_newton.median("seconds") / first.median("seconds")
    verdicts = [
        _least("Algorithm 1 takes fewer iterations than 2 and 3", "nit", first, *others),
        Verdict(
            "The splitting with a general minimiser takes far longer than Algorithm 1",
            ratio > 10 or (None if ratio > 1 / _CLEARLY else False),
            f"{ratio:.0f} times with SciPy's L-BFGS-B; "
            "the paper has 100 with MATLAB's trust regions",
        ),
        _tight_tolerance_verdict(problems[:: 10 if full else 1]),
    ]
    trials["auto"] = Trial(problems, "auto", None)
    title = "every method on the equations of Experiment 2, tol = 1e-5"
    return Experiment(title, trials, ["nit", "residual", "seconds"], verdicts)


def _tight_tolerance_verdict(problems: list[Problem]) -> Verdict:
    """The paper's objective is the cause, and only the NumPy reference can take that one."""
    options: dict[str, Any] = {"mu": 1.0, "objective": objective_in_traces}
    runs = [
        reference.solve_moser_veselov(p.j, p.m, method="geodesic", on_failure="return", **options)
        for p in problems
    ]
    failures, count = sum(not found.converged for found in runs), len(problems)
    return Verdict(
        "At smaller tolerances Algorithm 3 often fails to converge",
        failures >= count / 10,
        f"at 1e-10 it fails on {failures} of {count} with the paper's objective (6), at a median "
        f"residual of {np.median([found.residual for found in runs]):.1e}, and on "
        f"{count - Trial(problems, 'geodesic', 1e-10).solved} with ours",
    )


def _imaginary(generator: Generator, full: bool) -> Experiment:
    """The paper's ten equations are quick already, so `full` changes nothing."""
    rng = np.random.default_rng(_SEED)
    problems = [Problem(*generator(rng, 4)[:2], np.eye(4)) for _ in range(10)]
    trials = {method: Trial(problems, method, 1e-5) for method in ("bregman", "cayley", "geodesic")}
    first, second, third = trials.values()
    exhausted = int(np.sum(first.figures["nit"] >= 1000))
    # The paper does not weigh the two figures, so only a rival that wins both contradicts it.
    beaten = any(
        all(rival.median(key) < second.median(key) for key in ("nit", "residual"))
        for rival in (first, third)
    )
    slower = max(second, third, key=lambda trial: trial.median("nit"))
    verdicts = [
        Verdict(
            "Algorithm 1 now takes the most iterations",
            first.median("nit") > slower.median("nit"),
            _medians("nit", first, slower),
        ),
        Verdict("Algorithm 1 uses all 1000 every time", exhausted == 10, f"in {exhausted} of 10"),
        Verdict(
            "Algorithm 2 is the best compromise between iterations and residual",
            not beaten,
            f"against Algorithm 3, {second.median('nit'):.0f} iterations to "
            f"{third.median('nit'):.0f}, and a residual of {second.median('residual'):.1e} to "
            f"{third.median('residual'):.1e}",
        ),
    ]
    trials["auto"] = Trial(problems, "auto", None)
    title = "10 equations of order 4 with imaginary eigenvalues, tol = 1e-5"
    return Experiment(title, trials, ["nit", "residual"], verdicts)


def _large(generator: Generator, full: bool) -> Experiment:
    """The paper does not say how many equations it took."""
    each = 10 if full else 1
    problems = {n: _problems(generator, [n], each) for n in _LARGE_ORDERS}
    trials = {
        f"{method}, {n}": Trial(problems[n], method, None if method == "auto" else 1e-10)
        for method in ("bregman", "cayley", "auto")
        for n in _LARGE_ORDERS
    }
    verdicts = [
        _growth(
            f"The {noun} of Algorithm {number} grows with the order",
            figure,
            [trials[f"{method}, {n}"] for n in _LARGE_ORDERS],
        )
        for number, method in enumerate(("bregman", "cayley"), start=1)
        for noun, figure in (("residual", "residual"), ("time", "seconds"))
    ]
    title = f"orders {', '.join(map(str, _LARGE_ORDERS))}, with {each} of each, tol = 1e-10"
    return Experiment(title, trials, ["residual", "seconds"], verdicts)


def _growth(claim: str, figure: str, trials: list[Trial]) -> Verdict:
    medians = [trial.median(figure) for trial in trials]
    solved, count = sum(trial.solved for trial in trials), sum(trial.count for trial in trials)
    listed = ", ".join(f"{median:.2g}" for median in medians)
    evidence = f"medians {listed} ({solved} of {count} runs converge)"
    logs = np.log(medians)
    grows = bool(logs[-2:].mean() - logs[:-2].mean() > np.log(_CLEARLY))
    return Verdict(claim, grows or (None if figure == "seconds" else False), evidence)


_EXPERIMENTS: dict[str, tuple[Callable[[Generator, bool], Experiment], dict[str, Generator]]] = {
    "Experiment 1": (_accuracy, _GENERATORS),
    "Experiment 2": (_starts, _GENERATORS),
    "Experiment 3": (_all_methods, _GENERATORS),
    "Experiment 4": (_imaginary, {"its own generator": imaginary}),
    "Section 5.5": (_large, _GENERATORS),
}
