"""The source that pulls from a server, through the cache."""

from __future__ import annotations

import datetime as dt
import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import accumulate, groupby
from threading import Lock
from typing import TYPE_CHECKING, Any

import numpy as np

from riskwell.sources.cache import Folder, Rows
from riskwell.sources.connection import VALUE, Connection, Progress, segment
from riskwell.sources.protocol import OnServer
from riskwell_shared import budget
from riskwell_shared.arrays import Floats
from riskwell_shared.equivalents import InstrumentFacts
from riskwell_shared.errors import NotFoundError
from riskwell_shared.fields import Model
from riskwell_shared.notices import Notice
from riskwell_shared.questions import Kinds, KindsRequest, LeadTest, Move, MovesRequest, Sensitivities
from riskwell_shared.rate_figures import FIGURES, KnownFigures, MaturityRisk, Priced
from riskwell_shared.record import DatedPortfolio, When
from riskwell_shared.simulation.wire import Factors, FactorsRequest, R, Values, ValuesRequest, WithArrays
from riskwell_shared.simulation_settings import Simulation
from riskwell_shared.trading import Trading, TradingRequest
from riskwell_shared.variations import Coverage
from riskwell_shared.wire import OwnRates, Run, View

if TYPE_CHECKING:
    from riskwell_shared.simulation.paths import PathPlan, PathRates, PathsRequest, PathValues, RatesRequest

_INSTRUMENTS_A_REQUEST = 2500  # about 12 MB; each side copies a reply several times, and larger ones copy slower
_PRICED_A_REQUEST, _BYTES_A_DAY = 1000, 40
_PATH_VALUES_A_REQUEST = 2**23


class Remote:
    def __init__(self, connection: Connection, on_disk: bool) -> None:
        self._connection, self._on_disk = connection, on_disk
        self._rows = lru_cache(maxsize=16)(lambda key, view: Rows())
        self._rates = lru_cache(maxsize=64)(self._pull_rates)
        self._figures = lru_cache(maxsize=8)(lambda key, fx: KnownFigures())
        self._facts = lru_cache(maxsize=8)(lambda key, fx, ids: list[InstrumentFacts]())
        self._kinds = lru_cache(maxsize=4)(lambda key, request: list[WithArrays[Kinds]]())
        self._trading = lru_cache(maxsize=64)(self._pull_trading)
        self._lock = Lock()
        self._paths = lru_cache(maxsize=1)(lambda run, key: (dict[str, Any](), dict[str, Any]()))

    def find_run(self, run: int | None, date: dt.date | None) -> Run:
        found = self._connection.get("runs/latest", date=date) if run is None else self._connection.get(f"runs/{run}")
        return Run(**found)

    def portfolio(self, name: str, when: When) -> DatedPortfolio:
        path = f"portfolios/{segment(name)}"
        try:
            reply = self._connection.request("GET", f"{path}/dated", when.model_dump(mode="json"))
        except NotFoundError:
            if self._keeps_dates():
                raise
            return DatedPortfolio(
                book=self._connection.get(path), date=None, limits=self._connection.get(f"{path}/limits")
            )
        return DatedPortfolio.model_validate_json(reply.content)  # which keeps one copy of each tag's text

    def _keeps_dates(self) -> bool:
        """A server of release 0.1.0 has only the latest positions, and no register."""
        try:
            self._connection.get("breaches", open=True)
        except NotFoundError:
            return False
        return True

    def portfolio_names(self) -> Collection[str]:
        """In the server's order."""
        return dict.fromkeys(stored["name"] for stored in self._connection.get("portfolios")).keys()

    def aliases(self, run: Run, names: Sequence[str]) -> dict[str, list[str]]:
        return dict(self._connection.post(f"runs/{run.id}/aliases", {"instruments": names}))

    def name_notices(self, run: Run, names: Sequence[str]) -> list[Notice]:
        try:
            return list(map(Notice.from_json, self._connection.post(f"runs/{run.id}/notices", {"instruments": names})))
        except NotFoundError:  # a server of release 0.1.0 has none
            return []

    def sensitivities(self, run: Run, ids: Sequence[str], fx: OwnRates | None = None) -> Sensitivities:
        return Sensitivities(**self._repricing(run, "sensitivities", ids, fx))

    def instrument_facts(self, run: Run, ids: Sequence[str], fx: OwnRates | None = None) -> InstrumentFacts:
        if not (known := self._facts(run.key, fx, tuple(ids))):
            known.append(InstrumentFacts(**self._repricing(run, "facts", ids, fx)))
        return known[0]

    def _repricing(self, run: Run, route: str, ids: Sequence[str], fx: OwnRates | None) -> Any:
        body = {"instruments": ids} | ({"fx": fx.model_dump(mode="json")} if fx else {})
        return self._connection.post(f"runs/{run.id}/{route}", body)

    def rate_figures(self, run: Run, wanted: Sequence[Priced], fx: OwnRates | None = None) -> Floats:
        def pull(lacking: list[Priced]) -> tuple[Floats, bool]:
            found = self._connection.post(f"runs/{run.id}/yields", _priced(lacking, fx))
            return np.array([found["columns"][name] for name in FIGURES], np.float64).T, found["key"] == run.key

        return self._figures(run.key, fx).of(wanted, pull)

    def maturity_risk(self, run: Run, wanted: Sequence[Priced], fx: OwnRates | None = None) -> MaturityRisk:
        return MaturityRisk(**self._connection.post(f"runs/{run.id}/maturity-risk", _priced(wanted, fx)))

    def types(self, run: Run, ids: Sequence[str]) -> dict[str, str]:
        found = {}
        for name in ids:
            with suppress(NotFoundError):
                found[name] = self._connection.get(f"instruments/{segment(name)}")["type"]
        if rest := set(ids) - found.keys():  # a price series with no terms is a share
            prices = (item["id"] for item in self._connection.get("series") if item["kind"] == "price")
            found |= dict.fromkeys(rest.intersection(prices), "equity")
        return found

    def trading(self, run: Run, request: TradingRequest) -> Trading:
        pull = self._pull_trading if request.later_volumes else self._trading
        return pull(run.key, run.id, request.model_dump_json())

    def _pull_trading(self, key: str, run: int, request: str) -> Trading:
        return Trading(**self._connection.post(f"runs/{run}/trading", json.loads(request)))

    def kinds(self, run: Run, request: KindsRequest) -> WithArrays[Kinds]:
        if not (known := self._kinds(run.key, request.model_dump_json())):
            known.append(self._arrays(f"runs/{run.id}/kinds", request, Kinds))
        return known[0]

    def moves(self, run: Run, request: MovesRequest) -> dict[str, list[Move]]:
        found = self._connection.post(f"runs/{run.id}/moves", request.model_dump(mode="json"))
        return {date: [Move(**move) for move in moves] for date, moves in found.items()}

    def variations(self, run: Run, ids: Sequence[str], view: View) -> Coverage:
        """What is missing is asked for again each time, since it can be added to the run.

        So is all that comes after the team's names for instruments have changed, as the run's key is of the old names.
        """
        missing: dict[str, str] = {}
        uncached: list[Coverage] = []
        folder = Folder(run.key, view.method) if self._on_disk and view == View(method=view.method) else None
        with self._lock:
            rows = self._rows(run.key, view)
            coming = len(lacking := rows.lacking(ids))
            for data in folder.read(lacking) if lacking and folder else ():
                rows.add(table := _decode(data).variations, coming := coming - len(table))
            lacking, step = rows.lacking(lacking), _at_once(run, view)
            for first in range(0, len(lacking), step):
                body = {"instruments": lacking[first : first + step]} | _given(view)
                pulled, data, key = self._keyed(run, body)
                if key != run.key:
                    uncached.append(pulled)
                    pulled = Coverage(pulled.variations.take(np.array([], np.intp)), {})
                rows.add(pulled.variations, len(lacking) - first - step)
                missing |= pulled.missing
                if folder and len(pulled.variations):
                    folder.write(pulled.variations.instrument.tolist(), data)
            cached = Coverage(rows.take(ids), missing)
            return Coverage.join([cached, *uncached]) if uncached else cached

    def _keyed(self, run: Run, body: dict[str, Any]) -> tuple[Coverage, bytes, str]:
        """Variations, any bytes of them, and the key that their run has now. A server of release 0.1.0 has only one."""
        from riskwell_shared.encoding import ARROW, RUN_KEY_HEADER

        path, asked = f"runs/{run.id}/variations", {"headers": {"Accept": ARROW}, "json": body}
        reply = self._connection.request("POST", path, repeatable=True, extensions={VALUE: not self._on_disk}, **asked)
        pulled = reply.extensions.get(VALUE) or _decode(reply.content)
        return pulled, reply.content, reply.headers.get(RUN_KEY_HEADER, run.key)

    def at_rates(self, run: Run, ids: Sequence[str], view: View, fx: OwnRates) -> Coverage:
        path, asked = f"runs/{run.id}/variations", _given(view) | {"fx": fx.model_dump(mode="json")}
        batches = (ids[first : first + _PRICED_A_REQUEST] for first in range(0, len(ids), _PRICED_A_REQUEST))
        return Coverage.join([_decode(self.arrow("POST", path, json=asked | {"instruments": own})) for own in batches])

    def exchange_rates(self, run: Run, currencies: Sequence[str], into: str, view: View) -> Coverage:
        rates = self._rates(run.key, run.id, tuple(currencies), into, view)
        if rates.missing:
            self._rates.cache_clear()
        return rates

    def _pull_rates(self, key: str, run: int, currencies: tuple[str, ...], into: str, view: View) -> Coverage:
        params = {"currency": currencies, "into": into} | _given(view)
        return _decode(self.arrow("GET", f"runs/{run}/fx", params=params))

    def simulated_values(self, run: Run, request: ValuesRequest) -> WithArrays[Values]:
        return self._arrays(f"runs/{run.id}/simulation/values", request, Values, _unsaid(run, request.simulation))

    def simulated_factors(self, run: Run, request: FactorsRequest) -> WithArrays[Factors]:
        return self._arrays(f"runs/{run.id}/simulation/factors", request, Factors, _unsaid(run, request.simulation))

    def simulate_paths(self, run: Run, request: PathsRequest, progress: Progress | None) -> PathPlan:
        from riskwell_shared.simulation.paths import PathPlan

        return PathPlan(**self._connection.job(f"runs/{run.id}/paths", _body(request), progress))

    def path_values(
        self, run: Run, request: PathsRequest, plan: PathPlan, progress: Progress | None = None
    ) -> WithArrays[PathValues]:
        """The latest simulation stays in memory, so that netting it again pulls nothing."""
        from riskwell_shared.simulation.paths import PathValues

        (followed, arrays), missing = self._paths(run.key, plan.key), dict[str, str]()
        lacking = [name for name in request.instruments if name not in followed]
        sizes = accumulate(plan.counts.get(name, 0) * request.settings.paths + 1000 for name in lacking)
        for _, batch in groupby(zip(lacking, sizes, strict=True), lambda item: item[1] // _PATH_VALUES_A_REQUEST):
            asked = request.model_copy(update={"instruments": [name for name, _ in batch]})
            answer = self._arrays(f"runs/{run.id}/paths/values", asked, PathValues)
            if answer.reply.key != plan.key:
                return answer
            arrays |= answer.arrays
            followed |= answer.reply.instruments
            missing |= answer.reply.missing
        found = {name: followed[name] for name in request.instruments if name in followed}
        return WithArrays(PathValues(key=plan.key, instruments=found, missing=missing), arrays)

    def path_rates(self, run: Run, request: RatesRequest, progress: Progress | None = None) -> WithArrays[PathRates]:
        from riskwell_shared.simulation.paths import PathRates

        return self._arrays(f"runs/{run.id}/paths/fx", request, PathRates)

    def simulation_model(self, run: Run, simulation: Simulation) -> Mapping[str, Any]:
        settings = simulation.model_dump(mode="json", exclude=simulation.later_defaults)
        return dict(self._connection.post(f"runs/{run.id}/simulation/model", settings))

    def lead_test(self, run: Run, test: LeadTest) -> Mapping[str, Any]:
        return dict(self._connection.post(f"runs/{run.id}/granger", test.model_dump(mode="json")))

    def repriced(
        self, compute: OnServer, request: Model, route: str, is_job: bool, progress: Progress | None
    ) -> Mapping[str, Any]:
        unset = type(request).model_fields.keys() - request.model_fields_set  # a portfolio's settings may fill those
        body, named = request.model_dump(mode="json", by_alias=True, exclude={"book", *unset}), {}
        if isinstance(book := getattr(request, "book", None), str):
            body["book"] = book
        elif book is not None and book.is_as_stored:
            body["book"] = book.name
        elif book is not None and (by_name := getattr(request, "book_by_name", None)):
            body |= by_name
        elif book is not None:  # a table of positions, whose name the server is not told
            body["book"] = book.to_book().model_dump(mode="json", exclude_defaults=True)
            named = {"portfolio": book.name}
        answer: dict[str, Any] = (
            self._connection.job(route, body, progress) if is_job else self._connection.post(route, body)
        )
        return answer | named

    def _arrays(self, path: str, request: Model, kind: type[R], unsaid: Iterable[str] = ()) -> WithArrays[R]:
        from riskwell_shared.simulation.encoding import from_arrow

        body = _body(request)
        for name in unsaid:
            del body["simulation"][name]
        return from_arrow(self.arrow("POST", path, json=body), kind)

    def arrow(self, method: str, path: str, **rest: Any) -> bytes:
        from riskwell_shared.encoding import ARROW

        return self._connection.request(method, path, headers={"Accept": ARROW}, repeatable=True, **rest).content


def _body(request: Model) -> dict[str, Any]:
    """A server of release 0.1.0 refuses the key `fx`, even with no value."""
    return request.model_dump(mode="json", exclude=None if getattr(request, "fx", None) else {"fx"})


def _priced(wanted: Sequence[Priced], fx: OwnRates | None) -> dict[str, Any]:
    names, prices = [name for name, _ in wanted], [price for _, price in wanted]
    return {"instruments": names, "prices": prices, "fx": fx and fx.model_dump(mode="json")}


def _unsaid(run: Run, simulation: Simulation) -> set[str]:
    """A server of release 0.1.0 refuses the later settings, so they are sent only where they make a difference."""
    return simulation.later_defaults - run.simulation.keys()


def _at_once(run: Run, view: View) -> int:
    """More instruments go in a request where the run has stored them, and their history is not long."""
    is_stored = view == View(method=view.method) and view.method in run.methods
    fitting = budget.block() // (_BYTES_A_DAY * run.lookback) if is_stored else 0
    return min(max(fitting, _PRICED_A_REQUEST), _INSTRUMENTS_A_REQUEST)


def _given(view: View) -> dict[str, Any]:
    return view.model_dump(mode="json", exclude_none=True)


def _decode(data: bytes) -> Coverage:
    from riskwell_shared.encoding import from_arrow  # Arrow's library loads only when it is needed

    return from_arrow(data)
