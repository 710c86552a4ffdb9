"""Replaces aliases by the ids of their instruments."""

from collections.abc import Mapping, Sequence

from riskwell_shared.errors import listing


def split_aliases(meanings: Mapping[str, Sequence[str]]) -> tuple[dict[str, str], dict[str, str]]:
    """The id of each alias that has one meaning, and why each of the others cannot be used."""
    unclear = {name: _why_unclear(name, ids) for name, ids in meanings.items() if len(ids) > 1}
    return {name: ids[0] for name, ids in meanings.items() if name not in unclear}, unclear


def _why_unclear(name: str, ids: Sequence[str]) -> str:
    if all(one.startswith(f"{name}@") for one in ids):
        return f'Several teams have an instrument "{name}". Give one of {listing(ids)}, or import your own.'
    return f'"{name}" is an alias of {listing(ids)}. Give the id.'
