"""Keeps opened funds, so that the portfolios and the limits of one run do not each read them again."""

from collections.abc import Callable
from functools import lru_cache
from weakref import WeakKeyDictionary

from riskwell.aggregate.look_through import Fund
from riskwell.positions.table import PositionTable
from riskwell.sources.protocol import Source
from riskwell_shared.wire import Run

_DATES_KEPT = 4
_kept: WeakKeyDictionary[Source, Callable[[str, str], dict[str, Fund]]] = WeakKeyDictionary()


def known_funds(source: Source, run: Run, holder: PositionTable) -> dict[str, Fund]:
    """Only a revision fixes what a fund holds. They last no longer than the source, which is one team's."""
    if not holder.stored or holder.stored.when.revision is None:
        return {}
    kept = _kept.setdefault(source, lru_cache(_DATES_KEPT)(lambda run, when: {}))
    return kept(run.key, holder.stored.when.model_dump_json())
