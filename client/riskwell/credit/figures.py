"""Each counterparty's exposure, loss and regulatory amounts, from the values of its trades on the paths."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, Protocol

import numpy as np

from riskwell.aggregate.notices import by_note
from riskwell.credit import regulation
from riskwell.credit.classes import risk_class
from riskwell.credit.defaults import Defaults
from riskwell.credit.exposure import Exposure
from riskwell.credit.measures import distinct, effective_epe, loss_outcomes, maximum
from riskwell.credit.netting import NettingSet, Trade
from riskwell.credit.values import PathValues
from riskwell.pnl.distribution import grouped
from riskwell_shared.errors import InputError
from riskwell_shared.notices import Notice

_DRIVERS = 10
_LOSS_LEVELS = (0.9, 0.95, 0.99, 0.995, 0.999, 0.9997, 0.9999)


class Choices(Protocol):
    @property
    def confidence(self) -> float: ...
    @property
    def discount(self) -> bool: ...
    @property
    def detail(self) -> bool: ...


def _ratio(one: float, other: float) -> float | None:
    return one / other if other else None


class CounterpartyFigures:
    def __init__(
        self,
        values: PathValues,
        trades: list[Trade],
        defaults: Defaults,
        options: Choices,
        notices: list[Notice],
        pulse: Callable[[], None],
    ) -> None:
        self._pulse = pulse
        self._values, self._trades, self._defaults, self._options, self._notices = (
            values,
            trades,
            defaults,
            options,
            notices,
        )
        self._labels, notes = values.holdings.labels(), dict[str, list[Notice]]()
        self._deals = list(self._positions(notes))
        notices += by_note(notes.items())

    def _positions(self, notes: dict[str, list[Notice]]) -> Iterator[regulation.Position | None]:
        holdings, currency = self._values.holdings, self._values.holdings.universe.currency
        is_void, is_repriced = holdings.is_void, bool(holdings.universe.own_rates)
        for at, (followed, trade) in enumerate(zip(self._values.followed, self._trades, strict=True)):
            if (deal := followed.deal) is None:
                if not holdings.universe.table.margined[holdings.rows[at]] and not is_void[at]:
                    notes[self._labels[at]] = [
                        Notice(
                            "approximated",
                            "It is no derivative, so the regulatory amounts take its value with no add-on.",
                        )
                    ]
                yield None
                continue
            try:
                found, subject, notes[self._labels[at]] = risk_class(deal, trade.risk_class)
            except InputError as error:
                raise InputError(holdings.portfolio.problem(str(error), int(holdings.kept[at]), "risk_class")) from None
            legs = [float(holdings.per_price[at]) * notional for notional in deal.notionals] or [
                float(holdings.exposure[at])
            ]
            if deal.kind == "fx" and subject[:3] == currency and not is_repriced:  # no user's rate bears on that leg
                legs[0] *= float(
                    holdings.universe.fx.reference_price[holdings.universe.fx_row[holdings.rows[at]]]
                    / holdings.rate[at]
                )
            foreign = [
                leg
                for leg, code in zip(legs, (subject[:3], subject[3:]), strict=False)
                if deal.kind != "fx" or code != currency
            ]
            yield regulation.Position(found, subject, legs[0], max(foreign, key=abs), deal.parts)

    def of(self, sets: Sequence[NettingSet], grade: str, kind: str) -> dict[str, Any]:
        values, confidence = self._values, self._options.confidence
        discounts = (
            values.discounts if self._options.discount and values.discounts is not None else np.ones(len(values.dates))
        )
        exposure = Exposure(values, self._trades, sets, discounts, self._pulse)
        by_set = [self._of_set(item, *found) for item, found in zip(sets, exposure.by_set, strict=True)]
        actual, total, expected = (
            float(exposure.actual[0, 0]),
            maximum(exposure.total, confidence),
            exposure.actual.mean(axis=1),
        )
        equivalent = sum(row["bis_credit_equivalent"] for row in by_set)
        capital, losses = (
            equivalent * regulation.RISK_WEIGHTS[kind] * regulation.CAPITAL_RATIO,
            self._losses(exposure, grade),
        )
        positions = [position for item in sets if not item.only_posted for position in item.positions]
        alone = sum(self._equivalent([position]) for position in positions)
        gross = float(np.maximum(values.holdings.value[positions], 0).sum())
        rows = [*(exposure.actual[at] for at in exposure.on_grid), np.zeros(values.paths)]
        profile = [
            {
                "date": str(date),
                "years": float(years),
                "mean": float(row.mean()),
                "p95": maximum(row, 0.95),
                "p99": maximum(row, 0.99),
            }
            for date, years, row in zip(values.dates, values.years, rows, strict=False)
        ]
        return {
            "trades": len(positions),
            "value": sum(row["value"] for row in by_set),
            "actual_exposure": actual,
            "expected_potential_exposure": max(float(exposure.total.mean()) - actual, 0.0),
            "expected_total_exposure": max(float(exposure.total.mean()), actual),
            "maximum_total_exposure": total,
            "effective_epe": effective_epe(expected, exposure.years),
            **losses,
            "net_to_gross": sum(max(row["value"], 0) for row in by_set) / gross if gross else 1.0,
            "bis_credit_equivalent": equivalent,
            "bis_capital": capital,
            "sa_ccr_exposure": sum(row["sa_ccr_exposure"] for row in by_set),
            "ratios": {
                "exposure_to_bis": _ratio(total, equivalent),
                **{
                    f"{name}_to_bis": _ratio(losses[name], capital)
                    for name in ("expected_loss", "maximum_scenario_loss", "maximum_loss", "maximum_loss_999")
                },
                "netted_to_unnetted": _ratio(total, maximum(exposure.total_unnetted, confidence)),
                "bis_netted_to_unnetted": _ratio(equivalent, alone),
            },
            "netting_sets": [row for row in by_set if row["netting_set"]],
            "peak": self._peak(exposure),
            "profile": profile,
        }

    def _derivatives(self, positions: Sequence[int]) -> list[regulation.Position]:
        return [deal for position in positions if (deal := self._deals[position])]

    def _equivalent(self, positions: list[int]) -> float:
        amounts = self._values.holdings.value[positions].tolist()
        return regulation.credit_equivalent(amounts, self._derivatives(positions), self._values.dates[0])

    def _of_set(self, netting_set: NettingSet, actual: float, total: np.ndarray) -> dict[str, Any]:
        amounts, derivatives = (
            self._values.holdings.value[netting_set.positions].tolist(),
            self._derivatives(netting_set.positions),
        )
        if netting_set.only_posted:
            amounts, derivatives = [], []
        at_default = regulation.sa_ccr(sum(amounts), derivatives, netting_set.terms, self._values.dates[0])
        return {
            "netting_set": netting_set.name,
            "trades": len(amounts),
            "value": sum(amounts),
            "actual_exposure": actual,
            "maximum_total_exposure": maximum(total, self._options.confidence),
            "net_to_gross": regulation.net_to_gross(amounts),
            "bis_credit_equivalent": self._equivalent(netting_set.positions) if amounts else 0.0,
            "sa_ccr_exposure": at_default if derivatives else actual,
        }

    def _losses(self, exposure: Exposure, grade: str) -> dict[str, Any]:
        values, losses = self._values, exposure.losses[1:]
        defaults = np.diff(self._defaults.cumulative(grade, exposure.years))
        if losses[exposure.years[1:] > 1.05 * (last := self._defaults.last_year(grade))].any():
            self._notices.append(
                Notice(
                    "extrapolated",
                    f"The default probabilities of {grade} end in year {last:g}. Their last hazard rate goes on.",
                )
            )
        by_path, (amounts, chances) = defaults @ losses, distinct(*loss_outcomes(losses, defaults))

        @cache
        def at(level: float) -> float:
            self._pulse()
            return maximum(amounts, level, chances)

        found = {
            "expected_loss": float(by_path.mean()),
            "discounted_expected_loss": None
            if values.discounts is None
            else float(defaults * values.discounts[exposure.steps[1:]] @ losses.mean(axis=1)),
            "maximum_scenario_loss": maximum(by_path, self._options.confidence),
            "maximum_loss": at(self._options.confidence),
            "maximum_loss_999": at(0.999),
            "loss_probability": float(chances[amounts > 0].sum()),
            "loss_percentiles": {f"{100 * level:g}%": at(level) for level in _LOSS_LEVELS},
        }
        return found | (
            {"loss_distribution": {"losses": amounts.tolist(), "probabilities": chances.tolist()}}
            if self._options.detail
            else {}
        )

    def _peak(self, exposure: Exposure) -> dict[str, Any]:
        """The date with the highest percentile, and the trades' parts in the mean exposure from that percentile up."""
        percentiles = [maximum(row, self._options.confidence) for row in exposure.actual]
        date = int(np.argmax(percentiles))
        paths = exposure.actual[date] >= percentiles[date]
        parts = exposure.drivers(date, paths)
        by_name = grouped((self._labels[position] for position in parts), np.array(list(parts.values())))
        largest = sorted((item for item in by_name.items() if item[1]), key=lambda item: -abs(item[1]))[:_DRIVERS]
        mean = float(exposure.actual[date, paths].mean())
        return {
            "date": str(self._values.dates[0] + dt.timedelta(int(exposure.moments[date]) // 2)),
            "exposure": percentiles[date],
            "tail_exposure": mean,
            "trades": dict(largest),
            "rest": mean - sum(amount for _, amount in largest),
        }
