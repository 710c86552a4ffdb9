"""Finds the series that a shock means where it names an instrument, by its id or by an alias."""

from riskwell.aggregate.aliases import split_aliases
from riskwell_server.market.points import split_point
from riskwell_server.market.series import Factor
from riskwell_server.pricing.quoted import Quotes
from riskwell_server.questions.repricing import Repricer
from riskwell_server.questions.source import LocalSource
from riskwell_server.scenarios.shocks import ShockSet, is_pattern
from riskwell_shared.errors import InputError, listing, refuse
from riskwell_shared.wire import View


def meant_series(source: LocalSource, book: Repricer, shocks: ShockSet) -> dict[str, Factor]:
    """By the name in a row. A series' own id comes first, and a name that means nothing is left out."""
    run = book.holdings.universe.run
    known = {*book.market.histories.declarations, *(factor.series.id for factor in book.series.values())}
    given = list(dict.fromkeys(row.series for row in shocks.rows))
    names = [name for name in given if not is_pattern(name) and known.isdisjoint((name, split_point(name)[0]))]
    if not names:
        return {}
    ids, unclear = split_aliases(source.aliases(run, names))
    refuse([f"shocks: {reason}" for reason in unclear.values()])
    held = {item.id: item for item in source.held(run, list({ids.get(name, name) for name in names}), View())[0]}
    found: dict[str, Factor] = {}
    for name in names:
        if item := held.get(ids.get(name, name)):
            if item.contract.engine is not Quotes or len(item.factors) != 1:
                series = listing(dict.fromkeys(factor.series.id for factor in item.factors))
                remedy = f"Shock what it rests on: {series}." if item.factors else "Name a series, such as EURUSD."
                raise InputError(f'shocks: "{name}" is an instrument whose price is no single series. {remedy}')
            found[name] = item.factors[0]
    for factor in found.values():
        same = [other for other in given if (found[other].series.id if other in found else other) == factor.series.id]
        if len(same) > 1:
            raise InputError(f"shocks: {listing(same)} stand for the same series, {factor.series.id}. Keep one.")
    return found
