"""Each instrument's prices by date and path: made once, and stored with the run."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from riskwell_server.jobs.work import Progress
from riskwell_server.market.path_history import PathHistory
from riskwell_server.market.snapshot import MissingData
from riskwell_server.pricing.deals import DealFacts
from riskwell_server.pricing.families import family_of
from riskwell_server.revaluation.ageing import aged_prices, each_alone_if_need_be
from riskwell_server.revaluation.chunk import Chunk
from riskwell_server.revaluation.resolved import ResolvedInstrument
from riskwell_server.runs.calibration import calibration, key_of
from riskwell_server.runs.published import Published
from riskwell_server.scenarios.simulation.horizon import shortest
from riskwell_server.scenarios.simulation.paths import PathModel, normals
from riskwell_server.store import simulated
from riskwell_server.store.database import Database
from riskwell_shared.currencies import is_built_in
from riskwell_shared.days import NEVER, to_date
from riskwell_shared.errors import InputError, UnavailableError
from riskwell_shared.simulation.paths import MOST_PATH_VALUES, Followed, PathPlan, PathRates, PathValues
from riskwell_shared.simulation.wire import Basis, WithArrays, noted
from riskwell_shared.simulation_settings import Paths, check_size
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
        priced = self._published.among(self._run, ids)
        lacking = [name for name in dict.fromkeys(ids) if name not in counts and (name in priced or is_built_in(name))]
        held, reasons = self._published.held(self._run, lacking, self._view, self._fx) if lacking else ([], {})
        counts |= {item.id: self._dates(item) for item in held}
        check_size("dates of instruments", sum(counts.values()), self._paths, MOST_PATH_VALUES, "paths")
        for item in held:
            try:
                self._basis(item)
            except MissingData as error:
                reasons[item.id] = str(error)
        self._save({name: ({"reason": reason}, b"") for name, reason in reasons.items()})
        held = [item for item in held if item.id not in reasons]
        done, total = 0, sum(counts[item.id] for item in held)
        chunks = [(sum(counts[item.id] for item in chunk), chunk) for chunk in self._chunks(held)]
        if self._published.workers.scheduler and chunks:
            work = partial(_store_remotely, self._run, self._settings, self._into, self._fx, self.key)
            tasks = [(size, partial(work, [item.id for item in chunk])) for size, chunk in chunks]
            self._published.workers.do(self._published.database, tasks, progress)
        else:
            for size, chunk in chunks:  # one at a time, as each takes hundreds of megabytes
                progress(done, total)
                self._save(self._priced(chunk))
                done += size
        dates, forwards = max(max(counts.values(), default=0), 1), self.model.forwards
        return PathPlan(
            key=self.key,
            dates=[to_date(day) for day in self.model.days[:dates]],
            discounts=np.exp(forwards.log_discount(self._into))[:dates].tolist()
            if self._into in forwards.curves
            else None,
            counts=counts,
            valuations=total * self._paths,
        )

    def store(self, ids: Sequence[str]) -> None:
        """One chunk, in this order."""
        held = {item.id: item for item in self._published.held(self._run, ids, self._view, self._fx)[0]}
        self._save(self._priced([held[name] for name in ids]))

    def values(self, ids: Sequence[str]) -> WithArrays[PathValues]:
        """Of those that are stored."""
        with self._published.database.read() as connection:
            stored = simulated.load(connection, self._run.id, self.key, ids)
        missing = {
            name: stored[name][0].get("reason") if name in stored else "its paths have not been made." for name in ids
        }
        found = {name: item for name, item in stored.items() if not missing[name]}
        reply = PathValues(
            key=self.key,
            instruments={name: Followed(**facts) for name, (facts, _) in found.items()},
            missing={name: reason for name, reason in missing.items() if reason},
        )
        return WithArrays(reply, {name: np.frombuffer(data, "<f4") for name, (_, data) in found.items()})

    def rates(self, currencies: Sequence[str], dates: int) -> WithArrays[PathRates]:
        dates = min(max(dates, 1), len(self.model.days))
        check_size("dates of currencies", len(currencies) * dates, self._paths, MOST_PATH_VALUES, "paths")
        try:
            rates = {
                code: self.model.market.exchange_rate(code, self._into) for code in currencies if code != self._into
            }
            bases = {code: self.model.basis(rate, dates) for code, rate in rates.items()}
        except MissingData as error:
            raise InputError(f"An exchange rate into {self._into} cannot be simulated: {error}") from None
        levels = self.model.path_history(rates, dates).levels
        ratios = {code: (levels[code][:, 0] / rate.level[0]).astype(np.float32) for code, rate in rates.items()}
        return WithArrays(PathRates(key=self.key, currencies=bases), ratios)

    def _dates(self, item: ResolvedInstrument) -> int:
        """Up to the first on or after its end. What is settled daily leaves nothing to follow."""
        days = self.model.days
        return 0 if item.contract.margined else min(int(days.searchsorted(item.contract.last_day)) + 1, len(days))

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
        rows = longest = 0
        for item in sorted(
            held, key=lambda item: sorted((factor.series.kind != "curve", factor.id) for factor in item.factors)
        ):
            chunk.append(item)
            points |= {factor.id: len(factor.points) for factor in item.factors}
            rows, longest = rows + self._dates(item), max(longest, self._dates(item))
            if (rows + 4 * longest * sum(points.values())) * self._paths > _CELLS:
                yield chunk
                chunk, points, rows, longest = [], {}, 0, 0
        yield from [chunk] if chunk else ()

    def _priced(self, held: Sequence[ResolvedInstrument]) -> dict[str, simulated.Item]:
        factors = {factor.id: factor for item in held for factor in item.factors}
        paths = self.model.path_history(factors, max(1, *map(self._dates, held)))
        items = each_alone_if_need_be(lambda some: self._items(some, paths), held)
        return {
            item.id: ({"reason": found}, b"") if isinstance(found, str) else found
            for item, found in zip(held, items, strict=True)
        }

    def _items(self, held: Sequence[ResolvedInstrument], paths: PathHistory) -> list[tuple[Any, Any] | str]:
        references = Chunk(self.model.market.day, held).reference.tolist()
        items: list[tuple[Any, Any] | str] = []
        for item, reference, prices in zip(
            held, references, aged_prices(held, list(map(self._dates, held)), paths), strict=True
        ):
            if not np.isfinite(prices).all():
                date = to_date(self.model.days[np.isfinite(prices).all(axis=1).argmin()])
                items.append(
                    f"its model has no price on some paths on {date}. Give more --reversion, or lower volatilities."
                )
                continue
            levels = {name: float(factor.level[0]) for factor in item.factors for name in (factor.id, factor.series.id)}
            facts = DealFacts(item.contract, levels, self._run.date)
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
        simulated.save(self._published.database, self._run.id, self.key, items)


def _store_remotely(
    run: Run, settings: Paths, into: str, fx: OwnRates | None, key: str, ids: Sequence[str], database: Database
) -> None:
    paths = StoredPaths(Published(database), run, settings, into, fx)
    if paths.key != key:
        raise UnavailableError("A worker draws other paths than the server. Install the same libraries on both.")
    paths.store(ids)
