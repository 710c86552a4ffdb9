"""Each position's value by date and path, in the portfolio's currency. The first date is today."""

import datetime as dt
from collections.abc import Iterator, Sequence

import numpy as np

from riskwell.aggregate.holdings import Holdings
from riskwell.aggregate.notices import already_noted, by_note
from riskwell.credit.netting import Trade
from riskwell.credit.size import REMEDY, Life, claim_netting
from riskwell.pnl.sampler import CHANGED
from riskwell.pnl.session import RunSession
from riskwell.positions.table import PositionTable
from riskwell.sources.connection import Progress
from riskwell_shared import budget
from riskwell_shared.arrays import Bools
from riskwell_shared.errors import RiskwellError, counted
from riskwell_shared.notices import Code, Notice
from riskwell_shared.simulation.normals import Singles
from riskwell_shared.simulation.paths import Followed, PathsRequest, RatesRequest
from riskwell_shared.simulation.wire import Basis
from riskwell_shared.simulation_settings import Paths
from riskwell_shared.variations import Style

OPEN_ENDED_DAYS = 366


class PathValues:
    def __init__(
        self, session: RunSession, portfolio: PositionTable, settings: Paths, progress: Progress | None
    ) -> None:
        source, run, self.paths = session.source, session.run, settings.paths
        (opened,), universe = session.universe([portfolio])
        universe, fx = universe.settled(), universe.own_rates
        held = Holdings(universe, opened, session.options.allow_uncovered).priced_as
        request = PathsRequest(instruments=sorted(set(held)), into=portfolio.currency, settings=settings, fx=fx)
        self.plan = plan = source.simulate_paths(run, request, progress)
        subject = f"The prices of {counted(len(plan.counts), 'instrument')} on {self.paths:,} paths"
        budget.claim(4 * sum(plan.counts.values()) * self.paths, subject, REMEDY)
        found = source.path_values(run, request, plan, progress)
        missing = {name: f'"{name}" cannot be simulated: {reason}' for name, reason in found.reply.missing.items()}
        self.holdings = holdings = Holdings(universe.without(missing), opened, session.options.allow_uncovered)
        table, rows = holdings.universe.table, holdings.rows
        self._ids, self._arrays, self._currencies = holdings.priced_as, found.arrays, table.currency[rows]
        self.followed: list[Followed] = [found.reply.instruments[name] for name in self._ids]
        ends = [
            plan.counts[name]
            for name, item in zip(self._ids, self.followed, strict=True)
            if item.last_date or settings.years
        ]
        open_ended = any(
            not item.last_date and plan.counts[name] and not is_void
            for name, item, is_void in zip(self._ids, self.followed, holdings.is_void, strict=True)
        )
        least = sum((date - run.date).days <= OPEN_ENDED_DAYS for date in plan.dates) if open_ended else 1
        self.dates = [run.date, *plan.dates[: max([least, 1, *ends])]]
        self.years = np.array([(date - run.date).days / 365 for date in self.dates])
        self.discounts = None if plan.discounts is None else np.append(1, plan.discounts)[: len(self.dates)]
        self._stored = sum(plan.counts.values()) + len(set(self._currencies) - {request.into}) * len(self.dates)
        asked = RatesRequest(
            currencies=sorted(set(self._currencies)),
            into=request.into,
            dates=len(self.dates) - 1,
            settings=settings,
            fx=fx,
        )
        rates = source.path_rates(run, asked, progress)
        if {found.reply.key, rates.reply.key} != {plan.key}:
            raise RiskwellError(CHANGED)
        self._rates = {code: ratios.reshape(-1, self.paths) for code, ratios in rates.arrays.items()}
        self.bases: dict[str, Basis] = dict(zip(self._ids, self.followed, strict=True))
        self.bases |= {code + request.into: basis for code, basis in rates.reply.currencies.items()}
        # A user's price scales what has no end. Otherwise its gap to the model's closes evenly by the end.
        references, ending = np.array([(item.reference_price, bool(item.last_date)) for item in self.followed]).T
        scaled = (table.style[rows] == Style.BOND) & (ending == 0)
        self._sizes = (
            holdings.per_price * np.divide(holdings.price, references, out=np.ones(len(rows)), where=scaled)
        ).tolist()
        self._gaps = np.where(np.isnan(holdings.quote) | scaled, 0, holdings.price - references).tolist()

    def claim(self, trades: Sequence[Trade], detail: bool) -> None:
        """The memory for netting them."""
        most = len(self.dates) - 1
        lives = (
            Life(trade.counterparty, min(self.plan.counts[name], most), (item.last_date, trade.termination))
            for name, item, trade in zip(self._ids, self.followed, trades, strict=True)
        )
        claim_netting(self._stored, lives, self.paths, detail)

    def last_date(self, position: int) -> dt.date:
        return self.followed[position].last_date or dt.date.max

    def of(self, position: int) -> Singles:
        """Shape (dates after today, paths). If it ends by the last of them, that has what it paid at its end."""
        prices = self._arrays.get(self._ids[position], np.empty(0, np.float32)).reshape(-1, self.paths)[
            : len(self.dates) - 1
        ]
        if gap := self._gaps[position]:
            life = (self.last_date(position) - self.dates[0]).days / 365
            prices = prices + (gap * np.maximum(1 - self.years[1 : len(prices) + 1, None] / life, 0)).astype(np.float32)
        values: Singles = prices * np.float32(self._sizes[position])
        if (rates := self._rates.get(self._currencies[position])) is not None:
            values *= rates[: len(values)]
        return values

    def notices(self) -> Iterator[Notice]:
        holdings, last = self.holdings, self.dates[-1]
        table, rows, known = holdings.universe.table, holdings.rows, already_noted(holdings)
        yield from by_note(
            (name, [note for note in basis.notices if note.message not in known]) for name, basis in self.bases.items()
        )
        margined, is_void = table.margined[rows], holdings.is_void
        beyond = np.array([item.last_date is None or item.last_date > last for item in self.followed]) & ~margined
        remarks: tuple[tuple[Code, Bools, str], ...] = (
            ("scope", margined, "It is settled daily, and counts as no exposure."),
            ("scope", is_void, "Nothing more is owed on it, so it counts as no exposure."),
            (
                "horizon",
                beyond & ~is_void,
                f"It lives past {last}, where the paths end. More --years follow it further.",
            ),
            (
                "approximated",
                (table.basis[rows] != 1) & ~margined,
                "Its basis is ignored: the whole of its price is at stake.",
            ),
        )
        for code, where, remark in remarks:
            if where.any():
                yield Notice.about(code, holdings.named(where), remark)
