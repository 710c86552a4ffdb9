"""VaR exceptions: the day's hypothetical loss on the positions of the date before, against that date's recorded VaR."""

import datetime as dt
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from riskwell.aggregate.holdings import Holdings
from riskwell.aggregate.universe import Universe
from riskwell.inputs.options import RiskOptions
from riskwell.pnl.session import RunSession
from riskwell.pnl.stored import table_from
from riskwell.positions.table import PositionTable
from riskwell_server.batches import batches
from riskwell_server.market.histories import Histories
from riskwell_server.market.snapshot import Market, MissingData
from riskwell_server.questions.realised import Realised
from riskwell_server.questions.source import LocalSource
from riskwell_server.revaluation.chunk import Chunk
from riskwell_server.revaluation.resolved import resolve
from riskwell_server.runs import dated
from riskwell_server.runs.inputs import Inputs
from riskwell_server.runs.names import as_keys
from riskwell_server.store import figures, portfolios
from riskwell_shared.arrays import Floats
from riskwell_shared.collector import rare_collections
from riskwell_shared.days import to_day
from riskwell_shared.errors import InputError, NotFoundError, listing
from riskwell_shared.nights import VarException
from riskwell_shared.notices import Notice
from riskwell_shared.record import When
from riskwell_shared.variations import Style
from riskwell_shared.wire import Run

_AT_ONCE, _RECENT_DAYS = 1000, 30


class DayTest:
    """Each instrument is revalued once for all portfolios, as a backtest does it: with the cash that it paid."""

    def __init__(self, source: LocalSource, before: Run, run: Run) -> None:
        self._source, self._before, self._inputs = source, before, source.opened(run.id)[1]
        self._histories = Histories(self._inputs.source, to_day(run.date))
        self._markets = [
            Market(self._histories, day, day - _RECENT_DAYS) for day in map(to_day, (before.date, run.date))
        ]
        self._moves: dict[str, tuple[float, float]] = {}
        """The change of each instrument's price, and the earlier price."""

    @rare_collections()
    def of_team(self, team: str) -> tuple[list[VarException], list[Notice]]:
        source, date, found, untested = self._source.for_team(team), self._before.date, [], []
        session = RunSession(source, RiskOptions(allow_uncovered=True), self._before)
        for books, recorded in _recorded(source, date):
            pnls = dict(self._pnls(session, source.named(self._inputs), books))
            for name, record in recorded.items():
                if np.isnan(pnl := pnls.get(name, np.nan)):
                    untested.append(name)
                elif -pnl > record.var + 0.005:
                    facts = {"currency": record.currency, "since": date, "loss": -pnl, "var": record.var}
                    found.append(VarException(portfolio=name, **facts))
        fact = f"The VaR of {date} is not tested for {listing(untested)}: the day's P&L of some positions is not known."
        return found, [Notice("not-comparable", fact)] * bool(untested)

    def _pnls(
        self, session: RunSession, inputs: Inputs, books: Sequence[PositionTable]
    ) -> Iterator[tuple[str | None, float]]:
        for currency in dict.fromkeys(book.currency for book in books):
            own = [book for book in books if book.currency == currency]
            try:
                opened, universe = session.universe(own)
            except (InputError, NotFoundError):  # one by one, to tell whose fund cannot be looked through
                yield from (pnl for book in own if len(own) > 1 for pnl in self._pnls(session, inputs, [book]))
                continue
            change, price, rate = self._columns(universe, inputs)
            for book in opened:
                with suppress(InputError):
                    held = Holdings(universe, book, True)
                    rows, is_absolute = held.rows, universe.table.style[held.rows] == Style.SWAP
                    with np.errstate(all="ignore"):
                        scale = np.where(is_absolute | (change[rows] == 0), 1, held.risk_price / price[rows])
                    own_pnl = change[rows] * scale * held.per_price
                    pnl = own_pnl * rate[rows] + held.risk_value * (rate[rows] - 1)
                    yield book.name, float(pnl[(held.quantity != 0) & ~held.is_void].sum())

    def _columns(self, universe: Universe, inputs: Inputs) -> tuple[Floats, Floats, Floats]:
        """For each row: the change of its price, that price, and the ratio of its currency's rates."""
        keys = inputs.keys(universe.live)
        for ids in batches([key for key in as_keys(universe.live, keys) if key not in self._moves], _AT_ONCE):
            described = self._inputs.describe(ids)[0]
            earlier, later = (Chunk(market.day, resolve(market, described)[0]) for market in self._markets)
            changes = Realised(self._histories, described)(earlier, later).tolist()
            self._moves |= dict.fromkeys(ids, (np.nan, np.nan))
            self._moves |= {
                item.id: (by, at) for item, by, at in zip(earlier.held, changes, earlier.reference, strict=True)
            }
        moves = np.array(
            [self._moves.get(keys.get(name, name), (0, 1)) for name in universe.table.instrument], np.float64
        )
        rates = np.array([self._rate_ratio(name, universe.currency) for name in universe.fx.instrument])
        return moves.reshape(-1, 2)[:, 0], moves.reshape(-1, 2)[:, 1], rates[universe.fx_row]

    def _rate_ratio(self, currency: str, into: str) -> float:
        if currency == into:
            return 1.0
        try:
            then, now = (market.levels_on(market.day).exchange_rate(currency, into) for market in self._markets)
        except MissingData:
            return np.nan
        return float(now.level[0] / then.level[0])


def _recorded(source: LocalSource, date: dt.date) -> Iterator[tuple[list[PositionTable], dict[str, figures.Record]]]:
    """Some portfolios at a time: the positions behind their VaR of the date, as it was last restated."""
    with source.database.read() as connection:
        names = sorted(portfolios.stamps(connection, source.team))
    for batch in batches(names, _AT_ONCE):
        books: list[PositionTable] = []
        with source.database.read() as connection:
            every = figures.between(connection, source.team, batch, date, date)
            best = ((name, figures.best(own[date])) for name, own in every.items())
            recorded = {name: record for name, record in best if record and record.var is not None}
            for revision in {record.revision for record in recorded.values()} - {None}:
                own = [name for name, record in recorded.items() if record.revision == revision]
                stored = dated.load_many(connection, source.team, own, When(date=date, revision=revision))
                books += [table_from(portfolio, name) for name, portfolio in stored.items()]
        yield books, recorded
