"""What each asset is worth month by month in one currency, with all that it pays reinvested."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from riskwell.aggregate.holdings import Holdings
from riskwell.aggregate.notices import about_holdings, already_noted
from riskwell.aggregate.stakes import at_stake
from riskwell.inputs.options import RiskOptions
from riskwell.inputs.outlook_options import ScenarioOptions
from riskwell.pnl.session import RunSession
from riskwell.positions.table import PositionTable
from riskwell_server.batches import batches
from riskwell_server.jobs.work import Progress
from riskwell_server.market.path_history import PathHistory
from riskwell_server.market.series import Factor
from riskwell_server.market.snapshot import MissingData
from riskwell_server.questions.source import LocalSource
from riskwell_server.revaluation.ageing import aged_prices, each_alone_if_need_be
from riskwell_server.revaluation.chunk import Chunk
from riskwell_server.revaluation.resolved import ResolvedInstrument
from riskwell_server.scenarios.outlook.indices import index_growth, tenors_of
from riskwell_server.scenarios.outlook.paths import OutlookScenarios, tile_size
from riskwell_server.scenarios.simulation.forwards import money_curves
from riskwell_shared import budget
from riskwell_shared.arrays import Floats
from riskwell_shared.errors import InputError, UncoveredError, listing
from riskwell_shared.notices import Notice
from riskwell_shared.pulse import Pulse
from riskwell_shared.variations import Style
from riskwell_shared.wire import View

_QUOTED = ("equity", "fund", "index", "cash")
_DEPOSIT = (1 / 12,)
_CELLS = 2**22
"""Months times paths times instruments that are in memory at once."""
_A_MONTH = 80
"""The bytes for a portfolio's growth in one month of one path."""


@dataclass(frozen=True)
class Asset:
    name: str
    currency: str
    value: float
    """Today."""
    per_price: float = 1.0
    held: ResolvedInstrument | None = None
    """None for a bond index."""
    curve: Factor | None = None
    """That of the index, or on which payments are reinvested."""
    tenors: tuple[float, ...] = ()

    @property
    def is_funded(self) -> bool:
        """It has a price above zero for good, so that it can be bought by weight."""
        return self.held is None or (self.held.contract.style == Style.BOND and not self.held.contract.model_risk)


class Assets:
    """The positions of a book; or one unit of each of some instruments, and of bond indices such as EUR.AAA:5Y."""

    def __init__(
        self,
        source: LocalSource,
        held: PositionTable | Sequence[str],
        currency: str,
        options: ScenarioOptions,
        deposit: bool = False,
        beside: int = 0,
    ) -> None:
        """`beside` is the bytes that the caller keeps of the paths."""
        self._pulse = Pulse()
        books = RunSession(
            source,
            RiskOptions(date=options.date, run=options.run),
            held.run if isinstance(held, PositionTable) else None,
        )
        self.run, self.currency, self._options = books.run, currency, options
        view = View(start=self.run.date - timedelta(options.lookback))
        self._market, self.notices, self.uncovered = source.market(self.run, view), list[Notice](), list[str]()
        self._holdings: Holdings | None = None
        self._curves = money_curves(self._market, None)
        curve, _, text = options.reinvest.rpartition(":")
        if not (tenors := tenors_of(text)):
            raise InputError(f'reinvest: "{text}" is no tenor. Write it like 3M, 1Y-10Y or USD.UST:5Y.')
        self._reinvest, self._chosen = tenors, dict[str, Factor]()
        try:
            if curve:
                chosen = self._market.factor(curve, "curve")
                self._chosen[chosen.series.currency or currency] = chosen
            if isinstance(held, PositionTable):
                self.assets = self._positions(books, source, view, held, options.allow_uncovered)
            else:
                self.assets = self._named(books, source, view, held)
            self._deposit = self._money(currency, "A stopped portfolio") if deposit else None
            self._rates = {
                code: self._market.exchange_rate(code, currency)
                for code in {asset.currency for asset in self.assets} - {currency}
            }
        except MissingData as error:
            raise InputError(f"The outlook cannot be made: {error}") from None
        used = [*self._rates.values(), self._deposit, *(asset.curve for asset in self.assets)]
        used += [factor for asset in self.assets if asset.held for factor in asset.held.factors]
        factors = {factor.id: factor for factor in used if factor}
        plan, inputs = source.opened(self.run.id)
        if not (options.drift_error or inputs.fills_gaps):  # a run of release 0.1.0 keeps its numbers
            options = options.model_copy(update={"drift_error": "ignored"})
        self.scenarios = OutlookScenarios(self._market, factors, options, plan.stress, beside)
        for asset in self.assets:
            if asset.curve and not asset.held and max(asset.tenors) > asset.curve.tenors[-1]:
                self.notices.append(
                    Notice(
                        "extrapolated",
                        f"{asset.name}: It runs past the last pillar, beyond which the curve is flat.",
                        (asset.name,),
                    )
                )
        told = already_noted(self._holdings) if self._holdings else set[str]()
        self.notices += [notice for notice in self.scenarios.notices if notice.message not in told]
        if self._holdings:
            self.notices = at_stake(self._holdings, self.notices)

    def _positions(
        self, books: RunSession, source: LocalSource, view: View, portfolio: PositionTable, allow_uncovered: bool
    ) -> list[Asset]:
        (opened,), universe = books.universe([portfolio])
        found, reasons = source.held(self.run, universe.live, view, universe.own_rates)
        missing = {name: f'"{name}" has no outlook: {reason}' for name, reason in reasons.items()}
        holdings, by_id = (
            Holdings(universe.without(missing), opened, allow_uncovered),
            {item.id: item for item in found},
        )
        self.notices += about_holdings(holdings)
        self._holdings, self.uncovered = holdings, list(holdings.uncovered)
        assets = []
        for name, is_void, value, per_price, price in zip(
            holdings.labels(),
            holdings.is_void,
            holdings.value.tolist(),
            holdings.per_price.tolist(),
            holdings.price.tolist(),
            strict=True,
        ):
            if is_void:
                continue
            item = by_id[name]
            if item.has_ended:  # it is cash, of which a unit is worth 1
                cash = replace(item.contract, spec=item.contract.spec._replace(paid=1.0))
                assets.append(Asset(name, item.currency, value, value, item._replace(type="cash", contract=cash)))
                continue
            if item.type in _QUOTED:  # a user's price is a later quote. Any other comes to the model's within a month
                scale = price / float(Chunk(self._market.day, [item]).reference[0])
                assets.append(Asset(name, item.currency, value, per_price * scale, item))
                continue
            own = [
                factor
                for factor in item.factors
                if factor.series.kind == "curve" and factor.series.currency == item.currency
            ]
            curve = self._chosen.get(item.currency) or (
                own[0] if own else self._money(item.currency, f"What {name} pays")
            )
            assets.append(
                Asset(name, item.currency, value, per_price * item.contract.basis, item, curve, self._reinvest)
            )
        if idle := dict.fromkeys(asset.name for asset in assets if asset.held and asset.held.type == "cash"):
            self.notices.append(Notice.about("approximated", idle, "Cash earns no interest."))
        if rolled := holdings.named((holdings.universe.table.type[holdings.rows] == "future") & ~holdings.is_void):
            self.notices.append(
                Notice.about(
                    "approximated", rolled, "A future follows its underlying until any expiry, with no cost of carry."
                )
            )
        return assets

    def _named(self, books: RunSession, source: LocalSource, view: View, names: Sequence[str]) -> list[Asset]:
        assets, stored = {}, self._market.histories.declarations
        for name in names:
            curve, _, text = name.rpartition(":")
            if name in stored and stored[name].kind == "curve":
                raise InputError(f'"{name}" is a curve. Name a bond index on it, such as {name}:5Y or {name}:1Y-10Y.')
            if curve in stored and stored[curve].kind == "curve":
                if not (tenors := tenors_of(text)):
                    raise InputError(f'"{name}" is no bond index. Write it like {curve}:5Y or {curve}:1Y-10Y.')
                factor = self._market.factor(curve, "curve")
                assets[name] = Asset(name, factor.series.currency or self.currency, 1.0, curve=factor, tenors=tenors)
        if rest := [name for name in names if name not in assets]:
            book = PositionTable.of(dict.fromkeys(rest, 1), self.currency, name="weights")
            try:
                found = self._positions(books, source, view, book, False)
            except UncoveredError as error:  # leaving one out would change what the other weights mean
                raise UncoveredError(*error.problems[:-1], "Every weight needs its asset.") from None
            if books.universe([book])[0][0].tags.get("portfolio"):
                raise InputError("A stored portfolio cannot take a weight. Give its instruments, or hold it in a book.")
            if len(found) < len(rest):
                raise InputError(f"{listing(books.holdings(book).universe.spent)}: It has ended, and is worth nothing.")
            assets |= dict(zip(rest, found, strict=True))
        self.require_funded(list(assets.values()), "cannot be bought by weight. Hold it in a book")
        return [assets[name] for name in names]

    @staticmethod
    def require_funded(assets: Sequence[Asset], consequence: str) -> None:
        if names := dict.fromkeys(asset.name for asset in assets if not asset.is_funded):
            raise InputError(f"{listing(names)}: A derivative can be worth nothing, so it {consequence}.")

    def _money(self, currency: str, subject: str) -> Factor | None:
        if currency in self._chosen:
            return self._chosen[currency]
        if currency not in self._curves:
            self.notices.append(
                Notice("approximated", f"{subject} earns no interest, as there is no {currency} curve.")
            )
            return None
        name = self._curves[currency]
        self.notices.append(
            Notice(
                "assumed-term",
                f"{currency} with no curve of its own earns the rates of {name}. --reinvest names another.",
            )
        )
        return self._market.factor(name, "curve")

    def trails(self, paths: int, progress: Progress, first_tile: int = 0) -> Iterator[tuple[int, slice, PathHistory]]:
        """A few paths at a time: 0 for the unconditional ones and 1 for the conditional, and where they belong."""
        size, self._pulse = tile_size(len(self.scenarios.fit.labels), self._options.years), Pulse(progress, paths)
        for tile, first in enumerate(range(0, paths, size), first_tile):
            self._pulse.tell(first)
            for kind, part, trail in self.scenarios.path_histories(
                min(size, paths - first), tile, _A_MONTH * len(self.scenarios.days)
            ):
                yield kind, slice(first + part.start, first + part.stop), trail

    def deposit(self, trail: PathHistory) -> Floats:
        return index_growth(trail, self._deposit.id, _DEPOSIT) if self._deposit else np.ones((len(trail.days) - 1, 1))

    def worth(self, trail: PathHistory) -> Iterator[tuple[Asset, Floats]]:
        """In order, each of shape (months, paths)."""
        for batch in batches(self.assets, max(min(_CELLS, budget.block() // 40) // (len(trail.days) * trail.size), 1)):
            prices = iter(_priced([asset for asset in batch if asset.held], trail, self._pulse))
            for asset in batch:
                self._pulse()
                amounts = (
                    next(prices)
                    if asset.held
                    else index_growth(trail, asset.curve.id if asset.curve else "", asset.tenors)
                )
                if isinstance(amounts, str) or not np.isfinite(amounts).all():
                    reason = (
                        amounts
                        if isinstance(amounts, str)
                        else "its model has no price on some paths. Check the parameters and forecasts."
                    )
                    raise InputError(f'"{asset.name}" has no outlook: {reason}')
                rate = self._rates.get(asset.currency)
                growth = trail.levels[rate.id][:, 0] / trail.factors[rate.id].level[0] if rate else 1
                yield asset, asset.per_price * amounts * growth


def _priced(assets: Sequence[Asset], trail: PathHistory, pulse: Pulse) -> list[Floats | str]:
    by_name = {asset.name: asset for asset in assets}
    held = [asset.held for asset in assets if asset.held]
    return (
        each_alone_if_need_be(lambda some: _with_payments([by_name[item.id] for item in some], trail), held, pulse)
        if held
        else []
    )


def _with_payments(assets: Sequence[Asset], trail: PathHistory) -> list[Floats]:
    """Each price, plus the worth of the bonds that its payments have bought."""
    held, months = [asset.held for asset in assets if asset.held], len(trail.days) - 1
    lives = [min(int(trail.days[1:].searchsorted(item.contract.last_day)), months) for item in held]
    totals = aged_prices(held, [min(life + 1, months) for life in lives], trail, with_cash=True)
    paying = [
        0 if item.type in _QUOTED or item.contract.margined else life for item, life in zip(held, lives, strict=True)
    ]
    results = []
    for asset, item, total, own in zip(assets, held, totals, aged_prices(held, paying, trail), strict=True):
        if item.type in _QUOTED:
            results.append(total.astype(np.float64))
            continue
        prices = np.pad(own.astype(np.float64), ((0, months - len(own)), (0, 0)))
        start = Chunk(int(trail.days[0]), [item]).reference[0] if item.contract.margined else 0.0
        paid = np.diff(np.pad(total, ((0, months - len(total)), (0, 0)), "edge") - prices, axis=0, prepend=start)
        growth = index_growth(trail, asset.curve.id, asset.tenors) if asset.curve else np.ones((months, 1))
        results.append(prices + growth * (paid / growth).cumsum(axis=0))
    return results
