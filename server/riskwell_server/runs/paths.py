"""Each instrument's prices by date and path: made once, and stored with the run."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from riskwell_server.jobs.work import Progress
from riskwell_server.market.path_history import PathHistory
from riskwell_server.market.snapshot import MissingData
from riskwell_server.pricing.deals import DealFacts
from riskwell_server.pricing.families import family_of
from riskwell_server.revaluation.ageing import aged_prices, each_alone_if_need_be, pricing_bytes
from riskwell_server.revaluation.chunk import Chunk
from riskwell_server.revaluation.resolved import ResolvedInstrument
from riskwell_server.runs.calibration import calibration, key_of
from riskwell_server.runs.path_sizes import check_stored
from riskwell_server.runs.published import Published
from riskwell_server.scenarios.simulation.horizon import shortest
from riskwell_server.scenarios.simulation.paths import PathModel, dates_until, normals
from riskwell_server.store import simulated
from riskwell_shared import budget
from riskwell_shared.currencies import is_built_in
from riskwell_shared.days import NEVER, to_date
from riskwell_shared.errors import InputError, UnavailableError, counted
from riskwell_shared.pulse import Pulse
from riskwell_shared.simulation.normals import Singles
from riskwell_shared.simulation.paths import Followed, PathPlan, PathRates, PathValues
from riskwell_shared.simulation.wire import Basis, WithArrays, noted
from riskwell_shared.simulation_settings import Paths
from riskwell_shared.wire import OwnRates, Run

_CELLS = 2**25
"""Instruments and the points of their series, times dates and paths, that are priced at once."""


class StoredPaths:
    def __init__(self, published: Published, run: Run, settings: Paths, into: str, fx: OwnRates | None = None) -> None:
        self._published, self._run, self._paths, self._into = published, run, settings.paths, into
        self._settings, self._fx = settings, fx
        found = calibration(published, run, settings)
        self._view, self.model = found.view, PathModel(found.market, found.model, settings, into)
        sample = normals(settings.seed, 0, 2, 2).round(6).tobytes()
        own_rates = [fx.model_dump()] if fx else []
        self.key = key_of(found.model.encoded, sample, settings.model_dump(mode="json"), into, *own_rates)
        self._bases: dict[tuple[str, int], Basis] = {}

    def simulate(self, ids: Sequence[str], progress: Progress) -> PathPlan:
        """Prices and stores those that are lacking."""
        with self._published.database.read() as connection:
            counts = {
                name: facts.get("dates", 0)
                for name, facts in simulated.facts(connection, self._run.id, self.key, ids).items()
            }
        held, reasons = self._held([name for name in ids if name not in counts])
        counts |= {item.id: self._dates(item) for item in held}
        check_stored(counts.values(), self._paths, self._published.room)
        held, reasons = self._modelled(held, reasons)
        self._save(_failures(reasons))
        self._make(held, progress, returns=False)
        dates, forwards = max(max(counts.values(), default=0), 1), self.model.forwards
        return PathPlan(
            key=self.key,
            dates=[to_date(day) for day in self.model.days[:dates]],
            discounts=np.exp(forwards.log_discount(self._into))[:dates].tolist()
            if self._into in forwards.curves
            else None,
            counts=counts,
            valuations=sum(counts[item.id] for item in held) * self._paths,
        )

    def _make(self, held: Sequence[ResolvedInstrument], progress: Progress, returns: bool) -> dict[str, simulated.Item]:
        """Prices and stores them, on any cluster. Only if it `returns` them are they all held."""
        total, chunks, made = sum(map(self._dates, held)), list(self._chunks(held)), dict[str, simulated.Item]()
        if self._published.has_cluster(self._run):
            work = partial(_store_remotely, self._run, self._settings, self._into, self._fx, self.key, returns)
            parts = [[item.id for item in chunk] for chunk in chunks]
            for part in self._published.in_parts(self._run, work, parts, progress):
                made |= part
            return made
        pulse = Pulse(progress, total)
        for chunk in chunks:  # one at a time, as each takes hundreds of megabytes
            pulse.tell(pulse.done)
            made |= self._stored(chunk, pulse, returns)
        return made

    def _stored(self, held: Sequence[ResolvedInstrument], pulse: Pulse, returns: bool) -> dict[str, simulated.Item]:
        self._save(items := self._priced(held, pulse))
        return items if returns else {}

    def store(self, ids: Sequence[str], returns: bool) -> dict[str, simulated.Item]:
        """One chunk, in this order."""
        held = {item.id: item for item in self._published.held(self._run, ids, self._view, self._fx)[0]}
        return self._stored([held[name] for name in ids], Pulse(), returns)

    def values(self, ids: Sequence[str], copies: int, progress: Progress) -> WithArrays[PathValues]:
        """Those that are not stored, or have given way since, are made now. The caller holds so many `copies`."""
        ids, run = list(dict.fromkeys(ids)), self._run.id
        with self._published.database.read() as connection:
            counts = [facts.get("dates", 0) for facts in simulated.facts(connection, run, self.key, ids).values()]
        self._claim(counts, "instrument", copies)
        with self._published.database.read() as connection:
            stored = simulated.load(connection, run, self.key, ids)
        held, reasons = self._modelled(*self._held([name for name in ids if name not in stored]))
        stored |= _failures(reasons)
        if held:
            counts = [*(facts.get("dates", 0) for facts, _ in stored.values()), *map(self._dates, held)]
            self._claim(counts, "instrument", copies)
            check_stored(counts, self._paths, self._published.room)
            stored |= self._make(held, progress, returns=True)
        missing = {name: stored[name][0].get("reason") if name in stored else "it is not in the run." for name in ids}
        found = {name: item for name, item in stored.items() if not missing[name]}
        reply = PathValues(
            key=self.key,
            instruments={name: Followed(**facts) for name, (facts, _) in found.items()},
            missing={name: reason for name, reason in missing.items() if reason},
        )
        return WithArrays(reply, {name: np.frombuffer(data, "<f4") for name, (_, data) in found.items()})

    def rates(self, currencies: Sequence[str], dates: int, copies: int, progress: Progress) -> WithArrays[PathRates]:
        dates = min(max(dates, 1), len(self.model.days))
        self._claim([dates] * len(set(currencies) - {self._into}), "exchange rate", copies)
        try:
            rates = {
                code: self.model.market.exchange_rate(code, self._into) for code in currencies if code != self._into
            }
            bases = {code: self.model.basis(rate, dates) for code, rate in rates.items()}
        except MissingData as error:
            raise InputError(f"An exchange rate into {self._into} cannot be simulated: {error}") from None
        ratios = {code: np.empty((dates, self._paths), np.float32) for code in rates}
        for part, make in self.model.path_histories(rates, dates, pulse=Pulse(progress, 1)) if rates else ():
            for code, levels in make().levels.items():
                ratios[code][:, part] = levels[:, 0] / rates[code].level[0]
        return WithArrays(PathRates(key=self.key, currencies=bases), ratios)

    def _claim(self, counts: Sequence[int], noun: str, copies: int) -> None:
        subject = f"The paths of {counted(len(counts), noun)} on up to {max(counts, default=0):,} dates"
        budget.claim(4 * copies * sum(counts) * self._paths, subject, "Ask for fewer at a time, or give fewer --paths.")

    def _held(self, ids: Sequence[str]) -> tuple[list[ResolvedInstrument], dict[str, str]]:
        priced = self._published.among(self._run, ids)
        known = [name for name in dict.fromkeys(ids) if name in priced or is_built_in(name)]
        return self._published.held(self._run, known, self._view, self._fx) if known else ([], {})

    def _modelled(
        self, held: Sequence[ResolvedInstrument], reasons: dict[str, str]
    ) -> tuple[list[ResolvedInstrument], dict[str, str]]:
        """Those whose series the model cannot hold join the reasons."""
        for item in held:
            try:
                self._basis(item)
            except MissingData as error:
                reasons[item.id] = str(error)
        return [item for item in held if item.id not in reasons], reasons

    def _dates(self, item: ResolvedInstrument) -> int:
        """Up to the first on or after its end. What is settled daily leaves nothing to follow."""
        return 0 if item.contract.margined else dates_until(self.model.days, item.contract.last_day)

    def _basis(self, item: ResolvedInstrument) -> Basis:
        dates = self._dates(item)
        for factor in item.factors:
            if (factor.id, dates) not in self._bases:
                self._bases[factor.id, dates] = self.model.basis(factor, dates)
        bases = [self._bases[factor.id, dates] for factor in item.factors]
        notes = noted(note for basis in bases for note in basis.notices)
        return Basis(**notes, history=shortest(basis.history for basis in bases))

    def _chunks(self, held: Sequence[ResolvedInstrument]) -> Iterator[list[ResolvedInstrument]]:
        """Instruments on the same series go together, as they share their paths and discount factors."""
        chunk: list[ResolvedInstrument] = []
        points: dict[str, int] = {}
        rows, longest, cells = 0, 0, min(_CELLS, budget.block() // 5)
        for item in sorted(
            held, key=lambda item: sorted((factor.series.kind != "curve", factor.id) for factor in item.factors)
        ):
            chunk.append(item)
            points |= {factor.id: len(factor.points) for factor in item.factors}
            rows, longest = rows + self._dates(item), max(longest, self._dates(item))
            if (rows * self._paths + 4 * longest * sum(points.values()) * min(self._paths, 1000)) > cells:
                yield chunk
                chunk, points, rows, longest = [], {}, 0, 0
        yield from [chunk] if chunk else ()

    def _priced(self, held: Sequence[ResolvedInstrument], pulse: Pulse) -> dict[str, simulated.Item]:
        factors = {factor.id: factor for item in held for factor in item.factors}
        counts, before = list(map(self._dates, held)), pulse.done
        pricing = pricing_bytes(held, self.model.market.day)
        prices: dict[str, Singles | str] = {}
        for part, make in self.model.path_histories(factors, max(1, *counts), pricing, pulse):
            self._price_block(
                [item for item in held if not isinstance(prices.get(item.id), str)], make(), part, prices, pulse
            )
            pulse.done = before + sum(counts) * part.stop // self._paths
        reasons = {name: found for name, found in prices.items() if isinstance(found, str)}
        good = [item for item in held if item.id not in reasons]
        items = dict(
            zip(
                (item.id for item in good),
                each_alone_if_need_be(lambda some: self._items(some, prices), good) if good else (),
                strict=True,
            )
        )
        reasons |= {name: found for name, found in items.items() if isinstance(found, str)}
        return {name: found for name, found in items.items() if not isinstance(found, str)} | _failures(reasons)

    def _price_block(
        self, held: Sequence[ResolvedInstrument], paths: PathHistory, part: slice, prices: dict[str, Any], pulse: Pulse
    ) -> None:
        """Fills in each instrument's prices, or puts a reason in their place."""

        def priced(some: Sequence[ResolvedInstrument]) -> list[Singles]:
            return aged_prices(some, list(map(self._dates, some)), paths)

        for item, found in zip(held, each_alone_if_need_be(priced, held, pulse) if held else (), strict=True):
            if isinstance(found, str) or paths.size == self._paths:
                prices[item.id] = found
                continue
            if not part.start:
                prices[item.id] = np.empty((len(found), self._paths), np.float32)
            prices[item.id][:, part] = found

    def _items(self, held: Sequence[ResolvedInstrument], made: Mapping[str, Any]) -> list[tuple[Any, Any] | str]:
        references = Chunk(self.model.market.day, held).reference.tolist()
        items: list[tuple[Any, Any] | str] = []
        for item, reference in zip(held, references, strict=True):
            prices = made[item.id]
            if not np.isfinite(prices).all():
                date = to_date(self.model.days[np.isfinite(prices).all(axis=1).argmin()])
                items.append(
                    f"its model has no price on some paths on {date}. Give more --reversion, or lower volatilities."
                )
                continue
            facts = DealFacts.of(item.contract, item.factors, self._run.date)
            followed = Followed(
                **dict(self._basis(item)),
                reference_price=reference,
                last_date=to_date(item.contract.last_day) if item.contract.last_day < NEVER else None,
                deal=family_of(item.type).deal(item.terms, facts) if item.terms and not item.has_ended else None,
            )
            items.append(
                (followed.model_dump(mode="json") | {"dates": len(prices)}, prices.astype("<f4", copy=False).tobytes())
            )
        return items

    def _save(self, items: dict[str, simulated.Item]) -> None:
        simulated.save(self._published.database, self._run.id, self.key, items, self._published.room)


def _failures(reasons: Mapping[str, str]) -> dict[str, simulated.Item]:
    return {name: ({"reason": reason}, b"") for name, reason in reasons.items()}


def _store_remotely(
    run: Run,
    settings: Paths,
    into: str,
    fx: OwnRates | None,
    key: str,
    returns: bool,
    published: Published,
    ids: Sequence[str],
) -> dict[str, simulated.Item]:
    paths = StoredPaths(published, run, settings, into, fx)
    if paths.key != key:
        raise UnavailableError("A worker draws other paths than the server. Install the same libraries on both.")
    return paths.store(ids, returns)
