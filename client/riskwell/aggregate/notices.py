"""Says what in a result is missing, assumed, approximate or suspect."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from riskwell.aggregate.accounts import Accounts
from riskwell.aggregate.activity import rests_on_history
from riskwell.aggregate.calendar import Calendar
from riskwell.aggregate.calendar_notices import about_calendar
from riskwell.aggregate.endings import about_endings
from riskwell.aggregate.holdings import Holdings
from riskwell.aggregate.horizon import options_among, scaled
from riskwell.aggregate.scenarios import HistoricalScenarios
from riskwell.aggregate.unitary import IN_CACHE, blocks
from riskwell.aggregate.void import is_bond
from riskwell.positions.like_weights import like_weights
from riskwell_shared.arrays import Bools
from riskwell_shared.currencies import FORWARD_PREFIX
from riskwell_shared.days import add_weekdays, iso, to_day
from riskwell_shared.errors import listing
from riskwell_shared.euro import has_joined
from riskwell_shared.notices import Notice
from riskwell_shared.stored_notices import from_lines
from riskwell_shared.tables.headings import matches
from riskwell_shared.tables.numbers import readings
from riskwell_shared.variations import Style

_FAR_FROM_MODEL = 0.1
_FAR_OF_NOTIONAL = 0.02
_FAR_FROM_FIT = 0.02
PULL_TO_PAR_MATTERS = 10
"""In business days."""
_REPRICE = "Scaling by the root of time is a rough guide here. Use --scaling reprice, or the method monte-carlo."


def about_holdings(holdings: Holdings) -> Iterator[Notice]:
    universe = holdings.universe
    yield from holdings.portfolio.notices
    yield from quantities_like_weights(holdings)
    yield from Accounts(holdings).notices()
    yield from by_note(_notes(holdings))
    yield from about_endings(holdings)
    yield from _far_prices(holdings)
    if holdings.portfolio.allows_uncovered:
        yield from _outdated_spreads(holdings)
    if holdings.has_prices:
        yield from _repairs(holdings)
    yield from _stated_values(holdings)
    rates = dict(zip(universe.fx.instrument, universe.fx.reference_price, strict=True))
    for currency, rate in holdings.portfolio.fx.items():
        if (
            currency == "EUR"
            and currency not in rates
            and any(has_joined(code, to_day(universe.run.date)) for code in rates)
        ):
            continue
        if currency not in rates:
            yield unused_rate(currency)
        elif abs(rate / rates[currency] - 1) > _FAR_FROM_MODEL:
            pair = currency + universe.currency
            yield Notice(
                "far-price",
                f"Your rate makes {pair} {rate:.6g}, and the run's is {rates[currency]:.6g}. Is it upside down?",
                (currency,),
            )


def quantities_like_weights(holdings: Holdings) -> list[Notice]:
    are_derivatives = holdings.universe.table.are_derivatives(holdings.rows)
    return like_weights(holdings.portfolio, has_derivatives=bool(are_derivatives.any()))


def unused_rate(currency: str) -> Notice:
    return Notice("unused-input", f"Your rate for {currency} is not used, as no position is in that currency.")


def left_out(reasons: Mapping[str, str]) -> Iterator[Notice]:
    return (Notice("uncovered", f"Left out: {reason}", (name,)) for name, reason in reasons.items())


def _notes(holdings: Holdings) -> Iterator[tuple[str, Iterable[Notice]]]:
    """The server's notes on each instrument and currency."""
    universe = holdings.universe
    for table, rows in (universe.table, holdings.rows), (universe.fx, universe.fx_row[holdings.rows]):
        for row in dict.fromkeys(rows.tolist()):
            if text := table.notes[row]:
                yield table.instrument[row], from_lines(text)


def already_noted(holdings: Holdings) -> set[str]:
    """The messages of the server's notes that `about_holdings` gives, which a simulation need not repeat."""
    return {note.message for _, notes in _notes(holdings) for note in notes}


def by_note(notes: Iterable[tuple[str, Iterable[Notice]]]) -> Iterator[Notice]:
    """Each note once, after the names that it applies to. Suspect data comes first."""
    subjects: dict[Notice, list[str]] = {}
    last: Iterable[Notice] | None = None
    for name, own in notes:
        if own is not last:  # thousands of instruments in a row may share their notes
            last, lists = own, [subjects.setdefault(note, []) for note in own]
        for names in lists:
            names.append(name)
    for note in sorted(subjects, key=lambda note: note.code != "suspect-data"):
        yield Notice.about(note.code, subjects[note], note.message)


def _far_prices(holdings: Holdings) -> Iterator[Notice]:
    table, rows = holdings.universe.table, holdings.rows
    model = table.reference_price[rows]
    per_notional = (table.style[rows] == Style.SWAP) & (np.abs(model) < 1) & ~table.margined[rows]
    limit = np.where(per_notional, _FAR_OF_NOTIONAL, _FAR_FROM_MODEL * np.abs(model))
    far = np.flatnonzero(np.abs(holdings.price - model) > limit)
    # A built-in forward is struck at the day's rate, so its model has no say on its price.
    if len(far := far[[not name.startswith(FORWARD_PREFIX) for name in table.instrument[rows[far]]]]):
        clean = model - table.accrued[rows]
        cases = (f"{table.instrument[rows[at]]} {holdings.quote[at]:g} against {clean[at]:.6g}" for at in far)
        yield Notice(
            "far-price",
            f"Your price is far from the model's, so check its unit and the terms: {listing(cases)}.",
            tuple(holdings.named(far)),
        )


def _outdated_spreads(holdings: Holdings) -> Iterator[Notice]:
    """A later file does not change a stored bond, whose scale of a spread series is that of its first price."""
    table, rows = holdings.universe.table, holdings.rows
    is_far = np.abs(holdings.price - table.reference_price[rows]) > _FAR_FROM_FIT * holdings.price
    if names := holdings.named(is_far & _are_bonds(holdings) & (table.proxy[rows] != "")):
        message = (
            f"Its price is over {_FAR_FROM_FIT:.0%} from the model's, so its credit risk is scaled by an outdated "
            "spread. Import the new price, as a price series with the bond's id, and run again."
        )
        yield Notice.about("far-price", names, message)


def _are_bonds(holdings: Holdings) -> Bools:
    kinds = holdings.universe.table.type[holdings.rows]
    return np.array([is_bond(kind) for kind in kinds])


def _stated_values(holdings: Holdings) -> Iterator[Notice]:
    """A market value beside a quantity is only a tag, but it shows up a wrong sign, unit or decimal mark."""
    tags, table = list(holdings.portfolio.tags), holdings.universe.table
    for at in matches(tags, ["market_value"]).get("market_value", ())[:1] if tags else ():
        # Under either decimal mark.
        ways = np.array([((readings(cell) or [np.nan]) * 2)[:2] for cell in holdings.labels(tags[at])])
        local = holdings.quantity * holdings.price * table.price_factor[holdings.rows]
        checked = (table.style[holdings.rows] == Style.BOND) & (holdings.value != 0) & (np.abs(ways[:, 0]) > 0)
        if holdings.portfolio.stated:  # the accounts hold these against their values, more closely
            checked &= np.isnan(holdings.marks.values[holdings.kept])
        if checked.any():
            value, ways = holdings.value[checked, None], ways[checked]
            third = np.median(np.abs(ways / value), axis=0) if checked.sum() > 2 else 1  # all in another currency
            ratios = np.hstack([ways / value, ways / local[checked, None], ways / value / third])
            if names := holdings.named(np.flatnonzero(checked)[~((ratios > 0.5) & (ratios < 2)).any(axis=1)]):
                yield Notice.about(
                    "reconciliation",
                    names,
                    f'"{tags[at]}" is far from quantity times price. Check the sign and the units.',
                )


def _repairs(holdings: Holdings) -> Iterator[Notice]:
    """Where a price or a lot size of the file is not in the instrument's own unit."""
    marks, kept = holdings.marks, holdings.kept
    converted, doubtful = marks.converted[kept], marks.doubtful[kept]
    if names := holdings.named(converted & ~doubtful):
        yield Notice.about(
            "price-converted", names, "Its price is in another currency, and is converted at the run's rate."
        )
    if names := holdings.named(converted & doubtful):
        message = (
            "The currency given is not the instrument's currency. Its price is converted from it, as that fits better."
        )
        yield Notice.about("currency-mismatch", names, message)
    if names := holdings.named(doubtful & ~converted):
        message = "The currency given is not the instrument's currency, in which its price is read."
        yield Notice.about("currency-mismatch", names, message)
    if len(resized := np.flatnonzero((lots := marks.lots[kept]) != 1)):
        sizes = listing((f"{lots[at]:,.4g}" for at in resized), 4)
        message = f"The file's lot is not that of its terms, and counts: the quantity is multiplied by {sizes}."
        yield Notice.about("reconciliation", holdings.named(resized), f"{message} Correct its price_factor.")


def about_scenarios(holdings: Holdings, scenarios: HistoricalScenarios, calendar: Calendar) -> Iterator[Notice]:
    yield from about_calendar(holdings, scenarios, calendar)
    if scenarios.later:
        yield from _later(holdings, scenarios)
    if scenarios.days > 1:
        yield from _horizon(holdings, scenarios, calendar.admissible)
    elif scenarios.options.is_repriced:
        yield from _repriced(holdings, scenarios, calendar)


def _repriced(holdings: Holdings, scenarios: HistoricalScenarios, calendar: Calendar) -> Iterator[Notice]:
    horizon, options = scenarios.options.horizon, options_among(holdings)
    if scenarios.options.scaling == "overlapping":
        periods = (
            f"The look-back holds only {int(calendar.admissible.sum()) // horizon:,} separate periods of {horizon} days"
        )
        fact = "so the tail rests on very few events, and tends to be too thin. Use it to compare with other systems"
        yield Notice("horizon", f"The scenarios overlap. {periods}, {fact}.")
    if names := expiring(holdings, horizon - 1):
        fact = "It expires within the horizon, and is not renewed. The market's move up to then is made of two dates'"
        yield Notice.about("scope", names, f"{fact} moves, and what it pays is held as cash.")
    merged = holdings.named(scenarios.activities.move_on(holdings.rows, calendar.folded))
    if names := [name for name in merged if name in options]:
        fact = "Where several dates make one scenario, its repriced P&L is their sum, which is rough for an option."
        yield Notice.about("horizon", names, fact)
    yield from own_bond_prices(holdings) if horizon > PULL_TO_PAR_MATTERS else ()


def _later(holdings: Holdings, scenarios: HistoricalScenarios) -> Iterator[Notice]:
    moves = scenarios.later[0] if scenarios.later else {}
    yield Notice("own-scenarios", f"Scenarios after the run are your own: {listing(iso(np.array(sorted(moves))))}.")
    movable = holdings.named(rests_on_history(scenarios.table)[holdings.rows])
    if unmoved := [name for name in movable if any(name not in given for given in moves.values())]:
        yield Notice.about(
            "unpriced-scenario", unmoved, "No move is given for some of those dates, so it counts as unmoved."
        )


def _horizon(holdings: Holdings, scenarios: HistoricalScenarios, admissible: Bools) -> Iterator[Notice]:
    horizon, (floored, capped) = scenarios.options.horizon, np.empty((2, len(holdings.rows)), np.bool_)
    for part in blocks(len(holdings.rows), IN_CACHE):
        _, *bounded = scaled(scenarios.table.take(holdings.rows[part]), holdings.risk_price[part], horizon)
        floored[part], capped[part] = (binds[:, admissible].any(axis=1) for binds in bounded)
    for bound, binds in (("cap", capped), ("floor", floored)):
        if names := holdings.named(binds):
            yield Notice.about("horizon", names, f"The price {bound} binds over {horizon} days. {_REPRICE}")
    if names := expiring(holdings, horizon):
        yield Notice.about("horizon", names, f"It expires within the horizon of {horizon} days. {_REPRICE}")


def expiring(holdings: Holdings, weekdays: int) -> list[str]:
    universe = holdings.universe
    return holdings.named(universe.table.expiry[holdings.rows] <= add_weekdays(to_day(universe.run.date), weekdays))


def own_bond_prices(holdings: Holdings) -> list[Notice]:
    """For results that reach far ahead."""
    table, rows = holdings.universe.table, holdings.rows
    bonds = _are_bonds(holdings)
    if names := holdings.named(bonds & (np.abs(holdings.price - table.reference_price[rows]) > 0.002 * holdings.price)):
        return [
            Notice.about("horizon", names, "Your price is not pulled to par. Give price and price_date in its terms.")
        ]
    return []
