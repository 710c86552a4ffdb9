"""What an import keeps beside an instrument's terms: the tags that rules match on, and its proxy or spread."""

from collections.abc import Iterator, Mapping, Sequence

from riskwell_server.imports.holdings.resolve import Resolved
from riskwell_server.pricing.rules import Rules
from riskwell_server.store.rules import Label
from riskwell_shared.instruments.terms import ListedTerms, Terms
from riskwell_shared.notices import Notice
from riskwell_shared.tables.dates import looks_like_a_date
from riskwell_shared.tables.numbers import readings


def relabelled(
    rows: Sequence[Resolved],
    terms: Mapping[str, Terms],
    held: Mapping[str, Label],
    given: Mapping[str, str],
    rules_version: int,
    version: int,
) -> dict[str, Label]:
    """The labels that differ from those held. `given` has the import's `proxy` and `spread`."""
    kept, changed = _descriptive_tags(rows), {}
    for row in rows:
        if (name := row.position.instrument) in terms and not row.obstacle:
            old = held.get(name, Label({}, {}))
            tags = {tag: value for tag, value in row.holding.tags.items() if tag in kept and value != "-"}
            # Kept apart from the terms, it outlasts a correction of them that names no issuer.
            presumed = getattr(terms[name], "issuer_kind", None) if row.action == "made" else None
            tags |= {"issuer_kind": kind} if (kind := row.holding.issuer_kind or presumed) else {}
            own = dict(old.given)
            for column, series in given.items():
                stands = column in own and own[column][1] == series and own[column][0] > rules_version
                if _takes(column, row, terms[name]) and not stands:
                    own[column] = version, series
            if (new := Label(old.tags | tags, own)) != old:
                changed[name] = new
    return changed


def restatements(
    changed: Mapping[str, Label], held: Mapping[str, Label], stored: Mapping[str, Terms], rules: Rules
) -> Iterator[Notice]:
    """A label belongs to the instrument, so a new one changes the figures of every portfolio that holds it."""
    names: dict[str, list[str]] = {}
    for name in (name for name in changed if name in stored):
        old, new = (_basis(rules, stored[name], label) for label in (held.get(name, Label({}, {})), changed[name]))
        for column in (column for column in old if old[column] not in (None, new[column])):
            change = f"Its {column} changes from {old[column]} to {new[column] or 'none'}"
            names.setdefault(change, []).append(name)
    for change, ids in names.items():
        yield Notice.about("data-changed", ids, f"{change}, in every portfolio that holds it.")


def repriced(
    changed: Mapping[str, Label], held: Mapping[str, Label], stored: Mapping[str, Terms], rules: Rules
) -> list[str]:
    """The stored instruments whose risk the new labels change."""
    pairs = ((name, held.get(name, Label({}, {})), label) for name, label in changed.items() if name in stored)
    return [name for name, old, new in pairs if _basis(rules, stored[name], old) != _basis(rules, stored[name], new)]


def _basis(rules: Rules, terms: Terms, label: Label) -> dict[str, object]:
    ruled, assumed = rules.apply(terms, *label)
    given = {column: getattr(assumed, column) for column in ("proxy", "beta", "specific", "spread")}
    return given | {"curve": getattr(ruled, "curve", None)}


def _descriptive_tags(rows: Sequence[Resolved]) -> set[str]:
    """Figures and dates change from day to day, and tell of the holding and not of the instrument."""
    samples: dict[str, str] = {}
    for row in rows:
        if not samples.keys() >= row.holding.tags.keys():
            samples = {tag: value for tag, value in row.holding.tags.items() if value != "-"} | samples
    return {tag for tag, value in samples.items() if not readings(value) and not looks_like_a_date(value)}


def _takes(column: str, row: Resolved, terms: Terms) -> bool:
    if column == "spread":
        return isinstance(terms, ListedTerms) and terms.bears_credit
    return terms.type == "equity" or row.holding.kind in ("share", "option") or row.holding.is_on_shares
