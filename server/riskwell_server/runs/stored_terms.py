"""The instruments of a version of the store, with their terms."""

from collections.abc import Collection, Iterable, Mapping
from functools import cache

from riskwell_server.market.series import Declaration
from riskwell_server.pricing.families import family_of, schedule_stamp
from riskwell_server.pricing.rules import NOTHING_ASSUMED, Assumed, Rules
from riskwell_server.revaluation.terms import StoredTerms
from riskwell_server.store import aliases, instruments, rules
from riskwell_server.store.claims import implied_id
from riskwell_server.store.database import Database
from riskwell_server.store.rules import Label
from riskwell_shared.currencies import cash_currency, forward_pair
from riskwell_shared.instruments.fx import FxForward
from riskwell_shared.instruments.quoted import Cash, Equity
from riskwell_shared.notices import Notice

_IMPLIED = Notice(
    "assumed-term",
    "Priced as an equity, since no instrument has the id of this price series. "
    "The prices of a bond or a future would be misread that way: import its terms.",
)
_FIRMS = Notice(
    "assumed-term",
    "Priced as an equity, since the firm has no terms for this price series. The prices of a bond or a future would "
    "be misread that way: import its terms, or hold those that another team has, as ID@team.",
)
_OPEN = "a forward with no rate or date is taken as its two cash legs"
_NO_LABEL = Label({}, {})
_AS_FIRST_RELEASED = Assumed(fills_gaps=False)


def universe(database: Database, version: int, series: Mapping[str, Declaration]) -> list[str]:
    """Every instrument, and every price series that has none by id or alias."""
    with database.read() as connection:
        stored = instruments.ids(connection, version)
        prices = {name for name, item in series.items() if item.kind == "price" and not cash_currency(name)}
        prices = prices.difference(stored)
        return stored + sorted(prices.difference(aliases.resolve(connection, prices, version)))


def describe(
    database: Database, version: int, series: Mapping[str, Declaration], ids: Collection[str], fills_gaps: bool = True
) -> tuple[list[StoredTerms], dict[str, str]]:
    """The terms of those ids that have any, with what the rules give them; and why some cannot be read."""
    found, reasons = read_terms(database, version, series, ids)
    with database.read() as connection:
        book, labels = rules.load(connection, version), rules.labels_of(connection, ids, version)
    found = under_rules(found, Rules(book.version, book.rules, series), labels)
    return found if fills_gaps else [item._replace(assumed=_AS_FIRST_RELEASED) for item in found], reasons


def read_terms(
    database: Database, version: int, series: Mapping[str, Declaration], ids: Collection[str]
) -> tuple[list[StoredTerms], dict[str, str]]:
    with database.read() as connection:
        stored = {item.id: item for item in instruments.load(connection, ids, version)}
    found, reasons, reader = [], {}, cache(lambda kind: family_of(kind).read)
    for name in ids:
        if item := stored.get(name):
            _, kind, document, _, schedule, stamp, _ = item
            try:
                terms = reader(kind)(document)
                described = StoredTerms(terms, schedule if stamp and stamp == schedule_stamp() else None)
                found.append(described if name == terms.id else described._replace(key=name))
            except ValueError as error:
                reasons[name] = f"its stored terms cannot be read: {error}"
        elif implied := _implied(name, series, _IMPLIED):
            found.append(implied)
        elif implied := _implied(implied_id(name), series, _FIRMS):
            found.append(implied._replace(key=name))
    return found, reasons


def _implied(name: str, series: Mapping[str, Declaration], note: Notice) -> StoredTerms | None:
    if cash_currency(name):
        return cash(name)
    if (prices := series.get(name)) and prices.kind == "price":
        return StoredTerms(Equity(id=name, type="equity", currency=str(prices.currency)), notes=(note,))
    if pair := forward_pair(name):
        return StoredTerms(FxForward(id=name, type="fx_forward", pair=pair, currency=pair[3:], approximation=_OPEN))
    return None


def under_rules(described: Iterable[StoredTerms], in_force: Rules, labels: Mapping[str, Label]) -> list[StoredTerms]:
    found = []
    for item in described:
        label = labels.get(item.stored_as, _NO_LABEL) if labels else _NO_LABEL
        if label is _NO_LABEL and not item.key and in_force.leaves(item.terms):
            found.append(item)
            continue
        terms, assumed = in_force.apply(item.terms, *label)
        assumed = assumed._replace(key=item.key) if item.key else assumed
        is_same = terms is item.terms and assumed is NOTHING_ASSUMED and not label.tags
        found.append(item if is_same else item._replace(terms=terms, assumed=assumed, tags=label.tags))
    return found


def cash(name: str) -> StoredTerms:
    return StoredTerms(Cash(id=name, type="cash", currency=str(cash_currency(name))))
