"""Swaps, overnight swaps and forward rate agreements, per unit of notional."""

from collections.abc import Callable

from riskwell_server.pricing.cashflows import CashflowTable, growth
from riskwell_server.pricing.cohorts import Cohort, agreed
from riskwell_server.pricing.contract import AS_EXPOSURE, Contract
from riskwell_server.pricing.coupon_dates import Leg, swap_legs
from riskwell_server.pricing.deals import DealFacts
from riskwell_server.pricing.fixings import all_overnight_rates, all_term_rates
from riskwell_server.pricing.floating import FloatingLeg
from riskwell_server.pricing.flows import Discounting, Flows, by_member
from riskwell_server.pricing.needs import Needs
from riskwell_server.pricing.overnight import Observation, daily_count, observed
from riskwell_server.pricing.schedules import Schedules
from riskwell_shared.instruments.defaults import conventions_of, overnight_calendar
from riskwell_shared.instruments.floating import TermRateTerms
from riskwell_shared.instruments.rates import ForwardRateAgreement, OvernightSwap, RateTerms, Swap, SwapTerms
from riskwell_shared.notices import Notice
from riskwell_shared.simulation.paths import Deal
from riskwell_shared.variations import Style


def floating_leg(terms: TermRateTerms, frequency: int, day_count: str) -> Leg:
    return Leg(frequency, day_count, terms.fixing_days, terms.fixing_calendar)


def swap_schedule(cohort: Cohort[SwapTerms]) -> Schedules:
    terms = cohort.shared
    legs = Leg(terms.frequency, terms.day_count), floating_leg(terms, terms.float_frequency, terms.float_day_count)
    return swap_legs(
        cohort, *legs, end_of_month=terms.end_of_month, payment_days=getattr(terms, "payment_days", 0) or 0
    )


def overnight_schedule(cohort: Cohort[OvernightSwap]) -> Schedules:
    terms = cohort.shared
    legs = Leg(terms.frequency, terms.day_count), Leg(terms.frequency, terms.float_day_count)
    return swap_legs(cohort, *legs, end_of_month=terms.end_of_month, payment_days=terms.payment_days)


def agreement_schedule(cohort: Cohort[ForwardRateAgreement]) -> Schedules:
    return swap_legs(cohort, floating_leg(cohort.shared, 0, cohort.shared.day_count))


def curves(terms: RateTerms, needs: Needs) -> tuple[str, str]:
    """The discount curve and the forward curve."""
    discount = needs.curve(terms.curve)
    return discount, needs.curve(terms.forward_curve) if terms.forward_curve else discount


def _doubt_quotes(terms: Swap | OvernightSwap, needs: Needs, curve: str) -> None:
    """A curve's quotes are read by legs that never change, which may not be those of today's overnight swaps."""
    series = needs.factors[curve].series
    if series.quote in ("swap", "ois") and (usual := conventions_of(series.currency)):
        read = (1, usual.money_day_count) if series.quote == "ois" else (usual.fixed_frequency, usual.fixed_day_count)
        if read != (terms.frequency, terms.day_count) and (series.quote == "swap" or series.currency == "NOK"):
            legs = f"{read[0]} fixed payment(s) a year on {read[1]}"
            remedy = "If they are quotes of swaps like this one, its rate is up to 2% of itself off the curve's."
            needs.notes.append(
                Notice("assumed-term", f"The quotes of {series.id} are read as swaps with {legs}. {remedy}")
            )


def swap(cohort: Cohort[Swap | OvernightSwap], needs: Needs, schedules: Callable[[], Schedules]) -> list[Contract]:
    terms = cohort.shared
    discount, forward = curves(terms, needs)
    overnight = terms.type == "ois" or bool(terms.overnight)
    if overnight:
        calendar = terms.calendar if terms.type == "ois" else overnight_calendar(terms.currency, terms.calendar)
        index, daily = terms.fixing, (calendar, daily_count(terms.float_day_count))
        if rules := Observation.of(terms, *daily):
            cohort.go_alone()
    else:
        index, has_calendar = terms.fixing, cohort.has("calendar")
    fixed, floating = schedules()
    needs.all_alive(last_days := fixed.last_payments)
    fixed, floating = fixed.unpaid(needs.today), floating.unpaid(needs.today)
    signs = cohort.signs("pay")
    leg = FloatingLeg.of(floating, signs, cohort.numbers("margin"), Discounting(discount), forward, overnight)
    if overnight and rules:
        floats = observed(needs, leg, index, rules).flows
    else:
        rates = (
            all_overnight_rates(needs, floating, index, *daily)
            if overnight
            else all_term_rates(needs, floating, index, has_calendar)
        )
        needs.check()
        floats = leg.flows(needs, rates)
    if overnight:
        _doubt_quotes(terms, needs, forward)
    amounts = fixed.periods["accrual"] * (-signs * cohort.numbers("fixed_rate")).take(fixed.owners)
    coupons = Flows(leg.discounting, fixed.periods["pay"], amounts, owners=fixed.owners)
    return swap_contracts([coupons, *floats], last_days.tolist())


def forward_rate_agreement(
    cohort: Cohort[ForwardRateAgreement], needs: Needs, schedules: Callable[[], Schedules]
) -> list[Contract]:
    """The payer gets (F - K) t / (1 + F t) at the start, which is 1 - (1 + K t) / (1 + F t)."""
    terms, has_calendar = cohort.shared, cohort.has("calendar")
    (discount, forward), index = curves(terms, needs), terms.fixing
    (legs,) = schedules()
    leg, owners = legs.periods, legs.owners
    start, end = leg["start"], leg["end"]
    needs.all_alive(last_days := start.tolist())
    is_set = agreed([reset <= needs.today for reset in leg["reset"].tolist()])
    rates = all_term_rates(needs, legs, index, has_calendar)
    needs.check()
    sign = cohort.signs("pay")
    owed, plain = -sign * (1 + cohort.numbers("fixed_rate") * leg["accrual"]), Discounting(discount)
    floats = Flows(plain._replace(forward=forward), start, owed, end, start, owners=owners)
    if not is_set:
        folded = Flows(plain, end, owed, ageing=lambda _: [floats], unfolded=lambda: [floats], owners=owners)
        flows = [folded if forward == discount else floats]
    elif agreed((rates.until == end).tolist()):
        flows = [Flows(plain, start, owed / rates.grown, owners=owners)]
    else:  # it is set today and not yet published: from tomorrow it is today's forward
        grown = growth(needs.reference(), forward, start, end)[:, 0]
        later = Flows(plain._replace(when="later"), start, owed / grown, owners=owners)
        flows = [floats._replace(discounting=floats.discounting._replace(when="today")), later]
    return swap_contracts([Flows(plain, start, sign, owners=owners), *flows], last_days)


def swap_contracts(parts: list[Flows], last_days: list[int]) -> list[Contract]:
    """Of a cohort with these flows."""
    return [
        Contract(CashflowTable, flows, Style.SWAP, notional=AS_EXPOSURE, last_day=last_day)
        for flows, last_day in zip(by_member(parts, len(last_days)), last_days, strict=True)
    ]


def swap_deal(terms: Swap | OvernightSwap | ForwardRateAgreement, facts: DealFacts) -> Deal:
    parts = facts.whole(terms, long=terms.side == "pay")
    return Deal(kind="rates", subject=terms.currency, notionals=[1.0], parts=parts)
