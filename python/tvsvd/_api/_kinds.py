"""Chooses a decomposition by its name, for the functions that take any."""

import dataclasses
from typing import Any

from .._base import _checks
from .._tracking._decomposition import KINDS, Decomposition

_DEFAULTS: dict[str, Any] = {
    "form": "smooth",
    "full_matrices": False,
    "side": "right",
    "proper": False,
}


def chosen(kind: Any, **options: Any) -> Decomposition:
    """Refuses an option that differs from its default, if this kind does not have it."""
    offered = [name for name, one in KINDS.items() if not one.has_own_sweep]
    decomposition = KINDS[_checks.choice("kind", kind, offered)]
    known = {field.name for field in dataclasses.fields(decomposition)}
    for name, value in options.items():
        default = _DEFAULTS.get(name)
        if name not in known and (type(value) is not type(default) or value != default):
            raise ValueError(f"kind={kind!r} takes no {name}; leave it out")
    return decomposition.shared(**{name: options[name] for name in known & set(options)})
