"""scikit-optimize's dimensions as plain data, and the check that this data says all that matters of a subclass."""

from __future__ import annotations

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
from skopt.space import Categorical, Dimension, Integer, Real

from bmo_optuna.inputs.checks import shown
from bmo_optuna.inputs.encoding import index_of

KINDS = {"Real": Real, "Integer": Integer, "Categorical": Categorical}
DRAWS = 1024  # The values on which a subclass is compared with its base class.

Probe = Callable[[Dimension], Any]


def describe(dimension: Dimension) -> dict[str, Any]:
    """Plain data for `rebuild`; a pickled Dimension would hold scipy's internals."""
    plain = {"name": dimension.name, "transform": dimension.transform_, "prior": dimension.prior}
    if isinstance(dimension, Categorical):
        return plain | {"kind": "Categorical", "categories": dimension.categories}
    plain |= {"kind": "Integer" if isinstance(dimension, Integer) else "Real"}
    return plain | {key: getattr(dimension, key) for key in ("low", "high", "base", "dtype")}


def rebuild(plain: dict[str, Any]) -> Dimension:
    return KINDS[plain["kind"]](**{key: value for key, value in plain.items() if key != "kind"})


def check_is_plain(dimension: Dimension) -> None:
    """The search reads only what `describe` gives, so it would ignore whatever else a subclass does to its values."""
    if type(dimension) in KINDS.values() or (difference := _difference(dimension)) is None:
        return
    name = getattr(dimension, "name", None)
    raise ValueError(
        f"Dimension {shown(name or dimension)} is a {type(dimension).__name__}, a subclass that {difference}. "
        "bmo_optuna reads only a dimension's bounds, prior and categories, so it would give you untransformed values. "
        "Use a plain Real or Integer and transform its value in your objective, or list the values in a Categorical."
    )


def _difference(dimension: Dimension) -> str | None:
    """How it behaves unlike the plain dimension with the same settings, if it does."""
    try:
        plain = rebuild(describe(dimension))
    except (AttributeError, TypeError, ValueError):
        return "lacks the settings of a Real, an Integer or a Categorical"
    values = _outcome(_draws, plain)
    probes: dict[str, Probe] = {
        "changes `bounds`": lambda each: each.bounds,
        "changes what `rvs` draws": _draws,
        "changes what `inverse_transform` gives back": lambda each: each.inverse_transform(each.transform(values)),
        "changes which values are `in` it": lambda each: [value in each for value in values],
    }
    for difference, probe in probes.items():
        if not _are_equal(_outcome(probe, copy.copy(dimension)), _outcome(probe, plain)):
            return difference
    return None


def _draws(dimension: Dimension) -> Any:
    return dimension.rvs(n_samples=DRAWS, random_state=np.random.RandomState(0))


def _outcome(probe: Probe, dimension: Dimension) -> list[Any]:
    """An error is an outcome too, since scikit-optimize fails on some plain dimensions that we can search."""
    try:
        return list(probe(dimension))
    except Exception as error:
        return [type(error)]


def _are_equal(ours: list[Any], theirs: list[Any]) -> bool:
    return len(ours) == len(theirs) and all(index_of(a, [b]) == 0 for a, b in zip(ours, theirs, strict=True))
