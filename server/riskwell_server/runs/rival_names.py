"""Tells a team where a name is taken as something that is not its own, and could be meant otherwise."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from riskwell.aggregate.look_through import PREFIX
from riskwell_server.store.claims import FIRM, Claims
from riskwell_shared.errors import listing
from riskwell_shared.notices import Notice


def rivals(claims: Claims, team: str, name: str) -> list[str]:
    """What the name means and then what it passes over, which an import may have displaced. Empty where nothing is."""
    if len(meant := claims.meanings(team, name)) != 1 or (key := meant[0]).startswith(PREFIX):
        return []
    if (owner := claims.owner_of(key)) == team or claims.key_of(name):
        return []
    is_share = key not in claims.entries
    if not is_share and not claims.is_live(key):
        return []
    others = [PREFIX + name] * claims.is_fund(team, name)
    if not is_share:
        # Of the instruments of an id, only the first can have been displaced, and it has the id as its key.
        earlier = [entry.key for entry in claims.of_id(name) if entry.key == name] + claims.aliased(name)
        others += [one for one in earlier if one != key and claims.is_live(one) and claims.owner_of(one) != owner]
        others += [claims.share_of(name)] * (owner != FIRM and claims.is_implied(name))
    return [key, *dict.fromkeys(others)] if others else []


def notices(claims: Claims, found: Mapping[str, list[str]]) -> Iterator[Notice]:
    """`found` has the rivals of each name. Names that are alike share a notice."""
    alike = defaultdict[object, list[str]](list)
    for name, keys in found.items():
        alike[tuple((key.startswith(PREFIX), key in claims.entries, claims.owner_of(key)) for key in keys)].append(name)
    for first, *rest in alike.values():
        taken, *others = map(claims.told, found[first])
        fact = f'"{first}" is taken as {taken}, and not as {" or ".join(others)}.'
        remedy = f"To say which is meant, write {' or '.join(map(claims.in_full, found[first]))}."
        more = f" The same goes for {listing(rest)}." if rest else ""
        yield Notice("ambiguous-id", f"{fact} {remedy}{more}", (first, *rest))
