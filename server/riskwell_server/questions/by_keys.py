"""Simulations are stored by key for all teams, and each team asks for them by its own names."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import TYPE_CHECKING, Any, TypeVar, cast

from riskwell_server.runs.names import as_keys, by_name
from riskwell_server.runs.published import Published
from riskwell_shared.simulation.wire import ValuesRequest, WithArrays
from riskwell_shared.wire import Run

if TYPE_CHECKING:
    from riskwell_shared.simulation.paths import PathPlan, PathsRequest

F = TypeVar("F", bound=Callable[..., Any])


def by_keys(method: F) -> F:
    """For a method of a source that takes a run and a request with `instruments`."""

    @wraps(method)
    def translated(source: Published, run: Run, request: ValuesRequest | PathsRequest, *rest: Any, **more: Any) -> Any:
        if not (keys := source.keys(names := request.instruments)):
            return method(source.by_key, run, request, *rest, **more)
        asked = request.model_copy(update={"instruments": as_keys(names, keys)})
        return _named(method(source.by_key, run, asked, *rest, **more), names, keys)

    return cast(F, translated)


def _named(answer: PathPlan | WithArrays[Any], names: Sequence[str], keys: Mapping[str, str]) -> Any:
    from riskwell_shared.simulation.paths import PathPlan

    if isinstance(answer, PathPlan):
        return answer.model_copy(update={"counts": by_name(answer.counts, names, keys)})
    found = {field: by_name(getattr(answer.reply, field), names, keys) for field in ("instruments", "missing")}
    found["missing"] |= {name: "it is not in the run." for name, key in keys.items() if not key}
    return WithArrays(answer.reply.model_copy(update=found), by_name(answer.arrays, names, keys))
