"""Reads stream state of layout 1, whose rows had no names, and of pickled trackers 1 and 2."""

from collections.abc import Mapping

import numpy as np

from .. import _core
from .._base._checks import Array
from ._rows import damaged

_CURVE_FIELDS = (
    *("value", "sign", "listed_sign", "speed", "slope", "phase_rate", "phase_time"),
    *("phase_is_steady", "time_at_zero", "cluster", "tied_samples", "unseen_samples", "turn"),
    *("obscured", "order"),
)


def sizes(problem: _core.tracking.Problem, reals: int, now: Mapping[str, int]) -> dict[str, int]:
    """Of the fields in a row, for samples of so many reals. `now` has today's."""

    def ones(*names: str, size: int = 1) -> dict[str, int]:
        return dict.fromkeys(names, size)

    def unchanged(*names: str) -> dict[str, int]:
        return {name: now[name] for name in names}

    found, k, sums = ones("started"), now["value"], min(reals + reals % 2, 32)
    if problem.estimates_noise:
        found |= {"noise_window": 11 * sums, "noise_steps": 11}
        found |= ones("noise_newest", "noise_filled", "noise_until_probe", "noise_unwanted")
        found |= ones("noise_held", "noise_count")
        found |= ones("noise_probe_levels", "noise_probe_places", size=15)
        found |= ones("noise_probes", "noise_mean", "noise_weight", "noise_level")
    if problem.tolerates_noise:
        found |= {"outlier_reference": sums} | ones("outlier_seen", "outlier_distance")
        found |= ones("outlier_duration", "outlier_since", "outlier_count")
    if problem.kind == _core.tracking.Kind.general:
        found |= {"eigenvalues": 2 * k} | ones(
            "eigenvectors", "basis", "inverse_basis", size=2 * k * k
        )
        found |= {"slopes": 2 * k, "moving": 1} | ones("radii", "clusters", "defective", size=k)
        return found | ones("rose_above_noise") | unchanged("anchors", "time_skipped")
    found |= unchanged("left", "right") | ones(*_CURVE_FIELDS, size=k)
    found |= ones("overlap", "steady_steps", "time_held", "last_elapsed")
    found |= ones("mean_strength", "peak_strength")
    found |= ones("clear_at", "clear_gap", size=k * k if problem.tolerates_noise else k)
    found |= unchanged("shown", "sorted_phases", "complement")
    return found | ones("complement_is_near", "position", "time_skipped")


def upgraded(old: Mapping[str, Array], problem: _core.tracking.Problem) -> dict[str, Array]:
    """Today's fields, from old ones of the shape (streams, size)."""
    new = dict(old)
    try:
        if "noise_level" in old:  # A negative level stood for a faint one.
            level = old["noise_level"]
            new |= {"noise_level": abs(level), "noise_is_faint": level < 0}
            new["noise_level_in_use"] = np.maximum(level, 0)
        if problem.kind == _core.tracking.Kind.general:
            return new | _general(old)
        new["mean"] = old["value"][..., None] * [1, 0]
        if "clear_at" in old:
            new["anchors"] = _anchors(old, problem.form == _core.tracking.Form.smooth)
    except (KeyError, ValueError, IndexError):
        raise damaged("size") from None
    return new


def tracked_streams(
    arrays: Mapping[str, Array], streams: int, now: Mapping[str, int]
) -> dict[str, Array]:
    """A tracker's arrays had all streams in turn, with only the past samples that each had."""
    old = {"started": np.ones((streams, 1))}
    for past in ("matrices", "right_vectors"):
        try:
            counts, capacity = arrays[f"{past}_count"], now[f"{past}_times"]
            for name in (past, f"{past}_times"):
                padded = old[name] = np.zeros((streams, capacity, now[name] // capacity))
                filled = np.arange(capacity) < counts[:, None]
                padded[filled] = np.reshape(arrays.get(name, ()), padded[filled].shape)
        except (KeyError, ValueError, IndexError):
            raise damaged(past) from None
    for name in set(arrays) - set(old):
        if len(arrays[name]) % streams:
            raise damaged(name)
        old[name] = arrays[name].reshape(streams, -1)
    return old


def _general(old: Mapping[str, Array]) -> dict[str, Array]:
    streams, k = old["radii"].shape
    inverse = old["inverse_basis"].reshape(streams, k, k, 2)
    curves = np.tile(np.arange(k), (streams, 1))
    return {
        "left": inverse.swapaxes(1, 2) * [1, -1],
        "right": old["eigenvectors"],
        "value": old["eigenvalues"][:, ::2],
        "value_imag": old["eigenvalues"][:, 1::2],
        "mean": old["eigenvalues"],
        "slope": old["slopes"][:, ::2],
        "slope_imag": old["slopes"][:, 1::2],
        "time_held": old["moving"] * np.finfo(float).tiny,
        "radius": old["radii"],
        "cluster": old["clusters"],
        "tied_samples": 3.0
        * ((old["clusters"][..., None] == old["clusters"][:, None]).sum(-1) > 1),
        "peak_strength": old["rose_above_noise"] * np.finfo(float).max,
        "sign": np.ones((streams, k)),
        "order": curves,
        "shown": curves,
    }


def _anchors(old: Mapping[str, Array], signed: bool) -> Array:
    """Half of each last clear gap was kept with its sample's number. The order gave its sign."""
    streams, k = old["value"].shape
    second, first = np.tril_indices(k)
    own, listed, value = first == second, old["listed_sign"], old["value"]
    paired = old["clear_at"].shape[1] == k * k
    at, half = (
        old[x][:, first * k + second if paired else first] for x in ("clear_at", "clear_gap")
    )
    places = np.argsort(old["order"], axis=-1)
    larger = np.where(places[:, second] < places[:, first], 1, -1)
    if signed:
        larger = np.where(listed[:, first] == listed[:, second], larger, 1) * listed[:, second]
    gap = np.where(own, listed[:, first], larger) * 2 * half
    tied = old["cluster"][:, first] == old["cluster"][:, second]
    pending = (at >= 0) & np.where(own, value[:, first] < 2 * half, tied & paired)
    age = np.where(pending, old["position"] + 1 - at, 0)
    # Without noise nothing was kept, and a sample on a crossing has only its slopes to go by.
    slope = old["slope"] * old["sign"]
    change = (slope[:, second] - np.where(own, 0, slope[:, first])) * old["last_elapsed"]
    on_it = np.where(own, old["cluster"][:, first] < 0, tied) & (old["tied_samples"][:, first] == 1)
    on_it &= (at < 0) & (change != 0)
    anchors = np.zeros((streams, len(first), 4))
    anchors[..., 0], anchors[..., 3] = np.where(on_it, -change, gap), np.where(on_it, 2, age)
    return anchors
