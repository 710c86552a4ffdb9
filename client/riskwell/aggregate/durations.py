"""Each position's yield, spread and duration, and the portfolio's."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from riskwell.aggregate.accounts import Accounts
from riskwell.aggregate.holdings import Holdings
from riskwell.aggregate.void import is_bond
from riskwell.sources.protocol import Source
from riskwell_shared.arrays import Bools, Floats
from riskwell_shared.notices import Code, Notice
from riskwell_shared.rate_figures import FIGURES, Priced

_BASIS_POINT = 1e-4
_PRICE_ALONE = ("cash", "equity", "index", "fund", "future")
"""The types that rest on no curve."""
USUAL_SPREADS = (-0.05, 0.2)
_NO_SPREAD = 1e-9


def of_types(holdings: Holdings, *types: str) -> Bools:
    """The covered positions that are of any of these."""
    kinds = holdings.universe.table.type
    return np.asarray(np.logical_or.reduce([kinds == name for name in types])[holdings.rows])


def bonds_among(holdings: Holdings) -> Bools:
    return of_types(holdings, "bond", *filter(is_bond, set(holdings.universe.table.type.tolist())))


def without_a_curve(holdings: Holdings) -> Bools:
    """The positions that follow a price behind which there may be bonds."""
    return of_types(holdings, "fund", "future", "option") & ~holdings.have_ended


def on_curves(holdings: Holdings, among: Bools | None = None) -> tuple[Bools, list[Priced]]:
    """The positions that may rest on a curve, and the instrument of each with any price of its own."""
    asked = ~of_types(holdings, *_PRICE_ALONE) & ~holdings.have_ended & (True if among is None else among)
    prices = np.where(bonds_among(holdings) & ~np.isnan(holdings.quote), holdings.price, np.array(None))[asked]
    names = holdings.universe.table.instrument[holdings.rows[asked]]
    return asked, list(zip(names.tolist(), prices.tolist(), strict=True))


class Durations:
    """Arrays are by covered position, with NaN where there is no figure. The portfolio's figures are then None."""

    def __init__(self, source: Source, holdings: Holdings, among: Bools | None = None) -> None:
        """Positions that are not `among` those wanted count as resting on no curve."""
        self._holdings, universe = holdings, holdings.universe
        asked, wanted = on_curves(holdings, among)
        table = np.full((len(asked), len(FIGURES)), np.nan)
        if wanted:
            table[asked] = source.rate_figures(universe.run, wanted, universe.own_rates)
        figures = dict(zip(FIGURES, table.T, strict=True))
        slope, bend = (np.where(asked, figures[name], 0.0) for name in ("dv01", "rate_gamma"))
        self._is_bond = bonds_among(holdings)
        self._is_linked, has_risk = of_types(holdings, "inflation_bond"), asked & (self._is_bond | (slope != 0))
        self._is_unknown = np.isnan(slope) & (holdings.exposure != 0)
        self._gamma = bend * holdings.exposure

        self.dv01: Floats = slope * holdings.exposure + 0.0
        """The P&L for a rise of 1 bp in every curve. It is 0 for what rests on none, and NaN where it is unknown."""
        self.effective_duration: Floats = np.where(has_risk, -slope / _BASIS_POINT + 0.0, np.nan)
        """For a swap or a forward it is on the notional."""
        self.yields: Floats = figures["yield"]
        """To maturity; real for a bond that is linked to inflation."""
        self.yields_to_worst: Floats = figures["yield_to_worst"]
        self.modified_duration: Floats = np.where(
            of_types(holdings, "floater"), self.effective_duration, figures["modified_duration"]
        )
        self.convexities: Floats = np.where(
            has_risk & np.isnan(figures["convexity"]), bend / _BASIS_POINT**2, figures["convexity"]
        )
        """In the yield where the flows are fixed, and otherwise effective."""
        self.spreads: Floats = figures["spread"]
        self.accrued: Floats = np.where(self._is_bond & asked, universe.table.accrued[holdings.rows], np.nan)
        """In the unit of the price, and so for 100 of nominal."""

    @cached_property
    def _net_assets(self) -> float:
        return Accounts(self._holdings).net_assets

    def _on_net_assets(self, amounts: Floats) -> float | None:
        return float(np.nansum(amounts) / self._net_assets + 0.0) if self._net_assets > 0 else None

    @property
    def duration(self) -> float | None:
        """Effective, with derivatives, on net assets. What is `unknown` counts as 0."""
        return self._on_net_assets(-self.dv01 / _BASIS_POINT)

    @property
    def convexity(self) -> float | None:
        """Likewise."""
        return self._on_net_assets(self._gamma / _BASIS_POINT**2)

    @property
    def unknown(self) -> list[str]:
        """The instruments whose risk of rates cannot be worked out."""
        return self._holdings.named(self._is_unknown)

    @cached_property
    def _is_short(self) -> Bools:
        rows = self._holdings.rows
        return np.asarray(np.bincount(rows, self._holdings.value)[rows] < 0)

    @property
    def is_distressed(self) -> Bools:
        return self.spreads > USUAL_SPREADS[1]

    @cached_property
    def _is_unusual(self) -> Bools:
        return (self.spreads < USUAL_SPREADS[0]) | self.is_distressed

    @cached_property
    def _is_long(self) -> Bools:
        """The bonds whose spreads the portfolio's is the mean of. Rows in one instrument are netted first."""
        return ~np.isnan(self.yields + self.spreads) & ~self._is_short & ~self._is_unusual

    def _mean(self, figures: Floats, among: Bools) -> float | None:
        values = self._holdings.value[among := among & ~np.isnan(figures)]
        return float(values @ figures[among] / values.sum()) if values.sum() > 1e-9 * np.abs(values).sum() else None

    @property
    def yield_(self) -> float | None:
        """The mean of the nominal bonds that are held long, by market value."""
        return self._mean(self.yields, self._is_long & ~self._is_linked)

    @property
    def yield_to_worst(self) -> float | None:
        return self._mean(self.yields_to_worst, self._is_long & ~self._is_linked)

    @property
    def real_yield(self) -> float | None:
        """The same for the bonds that are linked to inflation."""
        return self._mean(self.yields, self._is_long & self._is_linked)

    @property
    def spread(self) -> float | None:
        return self._mean(self.spreads, self._is_long)

    @property
    def yield_coverage(self) -> float | None:
        """The share of net assets that `yield_` is the mean of."""
        return self._on_net_assets(self._holdings.value[self._is_long & ~self._is_linked])

    def notices(self) -> Iterator[Notice]:
        holdings, has_yield = self._holdings, ~np.isnan(self.yields)
        ended = holdings.have_ended
        is_unpriced = np.isnan(holdings.quote) & (np.abs(self.spreads) < _NO_SPREAD)
        is_live = self._is_bond & ~ended & ~self._is_unknown & (holdings.value != 0)
        cases: list[tuple[Code, Bools, str]] = [
            ("not-repriced", self._is_unknown, "It cannot be repriced, so its risk of rates is not in the duration."),
            (
                "scope",
                is_live & np.isnan(self.yields + self.spreads),
                "It has no yield or no spread, as no rate gives its price or it is repaid before a trade settles.",
            ),
            ("scope", self._is_bond & ended, "It has matured or is written off, so it has no yield and no duration."),
            (
                "suspect-input",
                self._is_unusual,
                f"Its spread is outside {USUAL_SPREADS[0]:.0%} to {USUAL_SPREADS[1]:.0%}, as with a default or a "
                "wrong price. It is left out of the portfolio's yield and spread.",
            ),
            ("scope", has_yield & self._is_short, "It is short, and is left out of the portfolio's yield and spread."),
            (
                "scope",
                has_yield & self._is_linked,
                "Its yield is real, and is left out of the portfolio's. Its duration is in real rates, and counts.",
            ),
            (
                "scope",
                self.yields_to_worst < self.yields - _NO_SPREAD,
                "Its yield is to maturity, and a call would give less. See its yield to worst.",
            ),
            ("scope", is_unpriced, "It is valued on its curve alone, so its yield is the curve's, with no spread."),
            (
                "approximated" if (self._is_bond | of_types(holdings, "fund")).any() else "scope",
                without_a_curve(holdings),
                "It follows a price, which is taken not to move with rates, even if there are bonds behind it.",
            ),
        ]
        for code, where, message in cases:
            if where.any():
                yield Notice.about(code, holdings.named(where), message)
        if self._net_assets <= 0 and (self.dv01 != 0).any():
            fact = "There is no duration, as net assets are not above zero."
            yield Notice("no-figures", f"{fact} riskwell sensitivities gives the DV01.")
