"""Each position's value by date and path, in the portfolio's currency. The first date is today."""

from collections.abc import Iterator, Sequence

import numpy as np

from riskwell.aggregate.holdings import Holdings
from riskwell.aggregate.warnings import by_note, own_bond_prices
from riskwell.books import Books
from riskwell.connection import Progress
from riskwell.portfolio import Portfolio
from riskwell.simulation.sampler import CHANGED
from riskwell_shared.arrays import Floats
from riskwell_shared.errors import RiskwellError, listing
from riskwell_shared.simulation.normals import Singles
from riskwell_shared.simulation.paths import Followed, PathsRequest, RatesRequest
from riskwell_shared.simulation.settings import Paths
from riskwell_shared.simulation.wire import Basis
from riskwell_shared.variations import Style

_OPEN_ENDED_DAYS = 366


class PathValues:
    def __init__(self, books: Books, portfolio: Portfolio, settings: Paths, progress: Progress | None) -> None:
        source, run, self.paths = books.source, books.run, settings.paths
        (opened,), universe = books.universe([portfolio])
        held = Holdings(universe, opened, books.options.allow_uncovered).labels()
        request = PathsRequest(instruments=sorted(set(held)), into=portfolio.currency, settings=settings)
        self.plan = plan = source.simulate_paths(run, request, progress)
        found = source.path_values(run, request, plan)
        missing = {name: f'"{name}" cannot be simulated: {reason}' for name, reason in found.reply.missing.items()}
        self.holdings = holdings = Holdings(universe.without(missing), opened, books.options.allow_uncovered)
        table, rows = holdings.universe.table, holdings.rows
        self._ids, self._arrays, self._currencies = table.instrument[rows].tolist(), found.arrays, table.currency[rows]
        self.followed: list[Followed] = [found.reply.instruments[name] for name in self._ids]
        ends = [
            plan.counts[name]
            for name, item in zip(self._ids, self.followed, strict=True)
            if item.last_date or settings.years
        ]
        least = 1 if len(ends) == len(rows) else sum((date - run.date).days <= _OPEN_ENDED_DAYS for date in plan.dates)
        self.dates = [run.date, *plan.dates[: max(max(ends, default=0) + 1, least)]]
        self.years = np.array([(date - run.date).days / 365 for date in self.dates])
        self.discounts = None if plan.discounts is None else np.append(1, plan.discounts)[: len(self.dates)]
        asked = RatesRequest(
            currencies=sorted(set(self._currencies)), into=request.into, dates=len(self.dates) - 1, settings=settings
        )
        rates = source.path_rates(run, asked)
        if {found.reply.key, rates.reply.key} != {plan.key}:
            raise RiskwellError(CHANGED)
        self._rates = {code: ratios.reshape(-1, self.paths) for code, ratios in rates.arrays.items()}
        self.bases: dict[str, Basis] = dict(zip(self._ids, self.followed, strict=True))
        self.bases |= {code + request.into: basis for code, basis in rates.reply.currencies.items()}
        # As in a report, a user's price scales what is bond-like.
        references = np.array([item.reference_price for item in self.followed])
        scales = np.divide(
            holdings.risk_price, references, out=np.ones(len(rows)), where=table.style[rows] == Style.BOND
        )
        self._sizes = (holdings.per_price * scales).tolist()

    def later(self, position: int, dates: int | None = None) -> Singles:
        """Shape (the dates after today on which it lives, paths), among the first `dates` of all."""
        name, rates = self._ids[position], self._rates.get(self._currencies[position])
        prices = self._arrays.get(name, np.empty(0, np.float32)).reshape(-1, self.paths)[
            : (dates or len(self.dates)) - 1
        ]
        values: Singles = prices * np.float32(self._sizes[position])
        if rates is not None:
            values *= rates[: len(values)]
        return values

    def on(self, position: int, date: int) -> Floats:
        if not date:
            return np.full(self.paths, self.holdings.value[position])
        prices = self._arrays.get(self._ids[position], np.empty(0))[(date - 1) * self.paths : date * self.paths]
        rates = self._rates.get(self._currencies[position])
        if not len(prices):
            return np.zeros(self.paths)
        return np.asarray(self._sizes[position] * prices.astype(np.float64) * (1 if rates is None else rates[date - 1]))

    def warnings(self, told: Sequence[str]) -> Iterator[str]:
        holdings, last = self.holdings, self.dates[-1]
        table, rows, known = holdings.universe.table, holdings.rows, {warning.partition(": ")[2] for warning in told}
        yield from by_note(
            (name, [note for note in basis.notes if note not in known]) for name, basis in self.bases.items()
        )
        yield from own_bond_prices(holdings)
        margined = table.margined[rows]
        beyond = np.array([item.last_date is None or item.last_date > last for item in self.followed]) & ~margined
        for where, remark in (
            (margined, "It is settled daily, and counts as no exposure."),
            (beyond, f"It lives past {last}, where the paths end. To follow it further, give --years."),
            ((table.basis[rows] != 1) & ~margined, "Its basis is ignored: the whole of its price is at stake."),
        ):
            if where.any():
                yield f"{listing(holdings.named(where))}: {remark}"
