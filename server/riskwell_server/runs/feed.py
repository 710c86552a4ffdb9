"""How far the quotes of what is held reach: a run's default date, and the series that lack a quote for a date."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from functools import cache, cached_property

import numpy as np
from pydantic_core import from_json

from riskwell.aggregate.look_through import MOST_LEVELS, PREFIX
from riskwell_server.batches import batches
from riskwell_server.market.crosses import routes
from riskwell_server.market.histories import Histories
from riskwell_server.market.holidays import is_due
from riskwell_server.revaluation.terms import StoredTerms
from riskwell_server.runs.inputs import Inputs
from riskwell_server.runs.stored_terms import universe
from riskwell_server.store import market, meanings, portfolio_versions, portfolios, runs
from riskwell_server.store.claims import Claims, implied_id
from riskwell_server.store.database import Database, latest_version
from riskwell_shared.currencies import major_unit
from riskwell_shared.days import NEVER, to_date, to_day, today
from riskwell_shared.errors import listing
from riskwell_shared.instruments.bonds import BondTerms
from riskwell_shared.notices import Notice

_WEEK, _RATE_WEIGHT, _FAIR_PART, _SAMPLE = 7, 0.5, 0.15, 500
Key = tuple[str, str]
"""A team and a portfolio."""


class Feed:
    """The quotes up to a day, against the positions of that day."""

    def __init__(self, database: Database, until: int, team: str | None = None) -> None:
        """With a `team`, only its positions count."""
        self._database, self._until, self._team = database, until, team
        with database.read() as connection:
            self._version, self.ends = latest_version(connection), market.last_days(connection, until)
        self._rates, self._bonds = cache(self._rates_between), set[str]()

    @cached_property
    def _inputs(self) -> Inputs:
        return Inputs.at(self._database, self._version)

    @cached_property
    def _books(self) -> dict[Key, tuple[str, set[str]]]:
        """The currency of each stored portfolio, and the keys of its instruments and funds."""
        found: dict[Key, tuple[str, set[str]]] = {}
        with self._database.read() as connection:
            revision = portfolio_versions.latest_revision(connection)
            for team in [self._team] if self._team else portfolios.teams(connection):
                books = {}
                for names in batches(portfolios.stamps(connection, team), 200):
                    for name, own in meanings.in_force(connection, team, names, self._until, revision).items():
                        book = from_json(own["positions"].text)
                        books[name] = book["currency"], {one["instrument"] for one in book["positions"]}
                claims = Claims(connection, held := set[str]().union(*(own for _, own in books.values())))
                keys = {name: _key_of(claims, team, name) for name in held}
                found |= {(team, name): (code, {keys[one] for one in own}) for name, (code, own) in books.items()}
        return found

    def holders(self, key: str) -> set[Key]:
        """The portfolios that hold an instrument or a fund, if only through other funds."""
        found, wanted = set[Key](), {team: {key} for team, _ in self._books}
        while wanted:
            new = {one for one, (_, own) in self._books.items() if not own.isdisjoint(wanted.get(one[0], ()))} - found
            wanted, found = {}, found | new
            for team, name in new:
                wanted.setdefault(team, set()).add(PREFIX + name)
        return found

    @cached_property
    def _held(self) -> dict[str, tuple[str, set[str]]]:
        return self._described(set[str]().union(*(names for _, names in self._books.values())))

    def _described(self, names: Collection[str]) -> dict[str, tuple[str, set[str]]]:
        """The currency and the series of each key that is an instrument's."""
        return {
            item.id: (major_unit(item.terms.currency)[0], self._series_of(item))
            for ids in batches(names)
            for item in self._inputs.describe(ids)[0]
        }

    def _series_of(self, item: StoredTerms) -> set[str]:
        """A proxy counts where there are no own prices, and those unless they are much older than its curves."""
        terms, ends = item.terms, self.ends
        if isinstance(terms, BondTerms):
            self._bonds.add(terms.id)
        named = {name for column, name in terms.series().items() if column != "proxy"} | {item.assumed.spread}
        found = {name for name in named if name and name in ends}
        if terms.id not in ends:
            found |= {name for name in (terms.proxy or item.assumed.proxy,) if name and name in ends}
        elif all(ends[terms.id] >= ends[name] - 2 * _WEEK for name in found):
            found.add(terms.id)
        if pair := getattr(terms, "pair", None):
            found |= self._rates(pair[:3], pair[3:])
        last = getattr(terms, "expiry", None) or getattr(terms, "maturity", None)
        has_ended = isinstance(last, dt.date) and any(to_day(last) <= ends[name] for name in found)
        return set() if has_ended else found

    def _rates_between(self, currency: str, into: str) -> set[str]:
        every = routes(self._histories, self._until, currency, into) if currency != into else ()
        quoted = (legs for legs in every if any(pair.id in self.ends for pair, _ in legs))
        return {pair.id for pair, _ in min(quoted, key=len, default=())} & self.ends.keys()

    @cached_property
    def _histories(self) -> Histories:
        return Histories(self._inputs.source, self._until)

    def _positions(self, key: Key, into: str) -> Iterator[tuple[set[str], set[str]]]:
        """Each position's own series and those of its exchange rate. Each fund in it is looked through once."""
        waiting, seen = [(key, 0)], {key}
        for holder, level in waiting:
            for name in self._books[holder][1] if level <= MOST_LEVELS else ():
                if held := self._held.get(name):
                    yield held[1], self._rates(held[0], into)
                elif (fund := (key[0], name.removeprefix(PREFIX))) in self._books and fund not in seen:
                    waiting.append((fund, level + 1))
                    seen.add(fund)

    @cached_property
    def series(self) -> dict[Key, set[str]]:
        """Those that each portfolio rests on."""
        return {
            key: {name for own, rates in self._positions(key, currency) for name in (*own, *rates)}
            for key, (currency, _) in self._books.items()
        }

    @cached_property
    def weights(self) -> dict[str, float]:
        """An instrument has one vote, which its series share. An exchange rate has half a vote, however much it serves.

        Where nothing is held, a sample of all instruments votes, or failing those every series.
        """
        held, used = self._held, set[str]().union(*self.series.values())
        if not used:
            ids = universe(self._database, self._version, self._inputs.source.declarations)
            held = self._described(ids[:: len(ids) // _SAMPLE + 1])
        found = defaultdict[str, float](float)
        for _, own in held.values():
            for name in own:
                found[name] += 1 / len(own)
        rates = dict.fromkeys(self._histories.pairs.keys() & {*used, *found}, _RATE_WEIGHT)
        return found | rates or dict.fromkeys(self.ends, 1.0)

    @cached_property
    def day(self) -> int | None:
        """The last that most of the votes reach."""
        if len(days := set(self.ends.values())) < 2:
            return max(days, default=None)
        return _day_of_most(self.ends, self.weights)

    def day_of_shares(self) -> int | None:
        """A later day that most prices of shares and indices reach, if those have a fair part of all votes."""
        if self.day is None or self.day == max(self.ends.values()):
            return None
        series = self._inputs.source.declarations
        prices = {name: vote for name, vote in self.weights.items() if series[name].kind == "price"}
        if not (prices := {name: vote for name, vote in prices.items() if name not in self._bonds}):
            return None
        day = _day_of_most(self.ends, prices)
        votes = sum(vote for name, vote in prices.items() if self.ends[name] >= day)
        return day if day > self.day and votes >= _FAIR_PART * sum(self.weights.values()) else None

    def _is_due(self, name: str, after: int, until: int) -> bool:
        return any(is_due(self._inputs.source.declarations[name], day) for day in range(after + 1, until + 1))

    def is_due(self, after: int, until: int) -> bool:
        """Whether the markets of most of what is held were open after the one day, up to the other."""
        due = sum(weight for name, weight in self.weights.items() if self._is_due(name, after, until))
        return due > sum(self.weights.values()) / 2

    def late(self, day: int) -> set[str]:
        """The series of what is held that end before this day, though their markets were open since."""
        return {name for name in self.weights if self._is_due(name, self.ends[name], day)}

    def is_silent(self, day: int) -> bool:
        """Whether quotes were due for this day, and at most exchange rates have any."""
        names = self.weights.keys() - self._histories.pairs.keys() or self.weights.keys()
        last = max((self.ends[name] for name in names), default=day)
        return self.is_due(last, day)

    def shares_on(self, series: set[str]) -> Mapping[Key, float]:
        """Of each portfolio that rests on any of these series, the share of its instruments that do."""
        found = {}
        for key in (key for key, own in self.series.items() if not series.isdisjoint(own)):
            used = [own | rates for own, rates in self._positions(key, self._books[key][0]) if own or rates]
            found[key] = sum(not series.isdisjoint(own) for own in used) / len(used)
        return found

    def passed_over(self, day: int) -> list[Notice]:
        with self._database.read() as connection:
            span = market.quoted_span(connection, NEVER)
            ends = market.last_days(connection) if span and span[1] > day else {}
        later = {name: last for name, last in ends.items() if last > day}
        if not later:
            return []
        fact = f"Later quotes of {listing(sorted(later))} are passed over, up to {to_date(max(later.values()))}."
        return [Notice("later-quotes", f"Most of what is held has no quote after {to_date(day)}. {fact}")]


def _key_of(claims: Claims, team: str, name: str) -> str:
    """A share goes by its plain id unless that is taken."""
    key = next(iter(claims.meanings(team, name)), name)
    return name if implied_id(key) == name and not claims.of_id(name) else key


def _day_of_most(last_days: Mapping[str, int], weights: Mapping[str, float]) -> int:
    """Series that ended before the week in which most end have no say."""
    ends, which = np.unique([last_days[name] for name in weights], return_inverse=True)
    reaching = np.append(np.bincount(which, list(weights.values()))[::-1].cumsum()[::-1], 0).round(6)
    in_week = (reaching[:-1] - reaching[ends.searchsorted(ends + _WEEK)]).round(6)
    first = np.flatnonzero(in_week == in_week.max())[-1]
    return int(ends[np.flatnonzero(reaching > reaching[first] / 2)[-1]])


def default_date(database: Database) -> tuple[dt.date | None, list[Notice]]:
    """Of a plain run; None where there are no quotes up to today.

    Programs of release 0.1.0 import the day's share prices alone, and expect a run of that day.
    """
    feed = Feed(database, to_day(today()))
    if feed.day is None:
        return None, []
    day = feed.day_of_shares() or feed.day
    date, notices = to_date(day), feed.passed_over(day)
    if day > feed.day:
        fact = f"Most share prices are of {date}, which the run takes, but most of what is held has no quote after"
        notices.append(Notice("stale-data", f"{fact} {to_date(feed.day)}. For that date, give --date."))
    with database.read() as connection:
        for run in (run for run in runs.current(connection) if run.date >= date):
            fact = f"There is no new date: most quotes end on {date}, and run {run.id} is already of {run.date}."
            notices.append(Notice("stale-data", fact))
    return date, notices
