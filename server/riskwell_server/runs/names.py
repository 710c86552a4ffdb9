"""Gives back under the names that a team asked for what was worked out under keys."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from riskwell_shared.variations import Coverage

V = TypeVar("V")


def as_keys(names: Sequence[str], keys: Mapping[str, str]) -> list[str]:
    """Each once. `keys` has those of the names that are not their own, here and below."""
    return [key for key in dict.fromkeys(keys.get(name, name) for name in names) if key]


def by_name(found: Mapping[str, V], names: Sequence[str], keys: Mapping[str, str]) -> dict[str, V]:
    return {name: found[key] for name in names if (key := keys.get(name, name)) in found}


def named(found: Coverage, names: Sequence[str], keys: Mapping[str, str]) -> Coverage:
    rows = by_name({key: row for row, key in enumerate(found.variations.instrument)}, names, keys)
    table = found.variations.take(np.array(list(rows.values()), np.intp))
    reasons = by_name(found.missing, names, keys)
    reasons = {name: why.replace(f'"{keys.get(name, name)}"', f'"{name}"', 1) for name, why in reasons.items()}
    return Coverage(replace(table, instrument=np.array(list(rows), object)), reasons)
