"""One book of euro swaps and its market, written as Riskwell's files and as the Open Source Risk Engine's."""

from xml.etree.ElementTree import Element, ElementTree

import numpy as np
import pandas as pd

TODAY, SCENARIOS, FIXING = pd.Timestamp("2025-03-12"), 550, 0.026
MONTHS = np.array([1, 3, 6, 12, 24, 36, 60, 84, 120, 180, 240, 360])
TENORS = [f"{months // 12}Y" if months >= 12 else f"{months}M" for months in MONTHS]
YEARS = np.array([(TODAY + pd.DateOffset(months=int(months)) - TODAY).days / 365 for months in MONTHS])
INDEX = "EUR-EURIBOR-6M"


def _curves():
    """Continuous zero rates by date and tenor: the overnight curve, and that of six-month Euribor."""
    random, dates = np.random.default_rng(0), pd.bdate_range(end=TODAY, periods=SCENARIOS + 1)
    level, slope, basis = random.normal(0, [[4.5e-4], [2e-4], [4e-5]], (3, len(dates)))[..., None]
    moves = level + slope * np.tanh(YEARS / 5 - 1) + random.normal(0, 5e-5, (len(dates), len(YEARS)))
    overnight = moves.cumsum(axis=0) - moves.sum(axis=0) + 0.026 - 0.004 * np.exp(-YEARS / 8)
    term = overnight + basis.cumsum(axis=0) - basis.sum() + 0.0015
    return {name: pd.DataFrame(rates.round(10), dates, TENORS) for name, rates in (("OIS", overnight), ("6M", term))}


def _swaps(count):
    """Running swaps of 2 to 30 years, of which three in four receive the fixed rate."""
    random = np.random.default_rng(1)
    starts = [
        day.replace(day=min(day.day, 27)) for day in TODAY - pd.to_timedelta(random.integers(10, 171, count), "D")
    ]
    ends = [
        day.replace(year=day.year + int(years))
        for day, years in zip(starts, random.integers(2, 31, count), strict=True)
    ]
    return pd.DataFrame(
        {
            "id": [f"S{number}" for number in range(count)],
            "start": pd.DatetimeIndex(starts).strftime("%Y-%m-%d"),
            "maturity": pd.DatetimeIndex(ends).strftime("%Y-%m-%d"),
            "fixed_rate": random.uniform(0.02, 0.03, count).round(5),
            "side": random.choice(["pay", "receive"], count, p=[0.25, 0.75]),
            "quantity": random.integers(1, 21, count) * 1_000_000,
        }
    )


def write(folder, count):
    closed = ["2024-12-25", "2024-12-26", "2025-01-01"]
    fixed = pd.bdate_range(end=TODAY, periods=140, freq="C", holidays=closed)
    curves, swaps = _curves(), _swaps(count)
    for name, writer in (("riskwell", _for_riskwell), ("engine", _for_engine)):
        (folder / name).mkdir()
        writer(folder / name, curves, fixed, swaps)


def _for_riskwell(folder, curves, fixed, swaps):
    for name, rates in curves.items():
        (100 * rates).round(8).to_csv(folder / f"{name}.csv", index_label="date")
    pd.DataFrame({"EURIBOR6M": 100 * FIXING}, fixed).to_csv(folder / "fixings.csv", index_label="date")
    same = {"type": "swap", "currency": "EUR", "curve": "EUR.OIS", "forward_curve": "EUR.6M", "fixing": "EURIBOR6M"}
    terms = swaps.drop(columns="quantity").assign(**same, calendar="TARGET", fixing_days=2)
    terms.to_csv(folder / "instruments.csv", index=False)
    swaps[["id", "quantity"]].to_csv(folder / "book.csv", index=False, header=["instrument", "quantity"])


def _node(tag, content=(), /, **attributes):
    """The content is text, a list of nodes, or a dict of tags with their own content."""
    node = Element(tag, attributes)
    if isinstance(content, dict):
        node.extend([_node(*item) for item in content.items()])
    elif isinstance(content, list | tuple):
        node.extend(content)
    else:
        node.text = str(content).lower() if isinstance(content, bool) else str(content)
    return node


def _trade(swap):
    def leg(kind, pays, day_count, tenor, rate):
        rules = {"StartDate": swap.start, "EndDate": swap.maturity, "Tenor": tenor, "Calendar": "TARGET"}
        rules |= {"Convention": "MF", "TermConvention": "MF", "Rule": "Backward"}
        terms = {"LegType": kind, "Payer": pays, "Currency": "EUR", "Notionals": {"Notional": swap.quantity}}
        terms |= {"DayCounter": day_count, "PaymentConvention": "MF", "ScheduleData": {"Rules": rules}}
        return _node("LegData", terms | {f"{kind}LegData": rate})

    fixed = leg("Fixed", swap.side == "pay", "30/360", "1Y", {"Rates": {"Rate": swap.fixed_rate}})
    floating = leg("Floating", swap.side != "pay", "A360", "6M", {"Index": INDEX, "FixingDays": 2})
    envelope = {"CounterParty": "BANK", "NettingSetId": "BANK"}
    return _node("Trade", {"TradeType": "Swap", "Envelope": envelope, "SwapData": [fixed, floating]}, id=swap.id)


def _quotes(curve):
    return [f"ZERO/RATE/EUR/{curve}/A365/{tenor}" for tenor in TENORS]


def _configuration(curves):
    """By the engine's name for each file. Its swap engine is its fastest."""
    zero = {"Id": "ZERO", "TenorBased": True, "DayCounter": "A365", "Compounding": "Continuous"}
    zero |= {"CompoundingFrequency": "Annual", "TenorCalendar": "NullCalendar", "SpotLag": 0}
    zero |= {"SpotCalendar": "NullCalendar", "RollConvention": "Unadjusted", "EOM": False}

    def curve(name):
        direct = {"Type": "Zero", "Quotes": [_node("Quote", quote) for quote in _quotes(name)], "Conventions": "ZERO"}
        own = {"CurveId": name, "CurveDescription": "", "Currency": "EUR", "DiscountCurve": ""}
        own |= {"Segments": {"Direct": direct}, "InterpolationVariable": "Zero", "InterpolationMethod": "Linear"}
        return _node("YieldCurve", own | {"YieldCurveDayCounter": "A365"})

    roles = [
        _node("DiscountingCurves", [_node("DiscountingCurve", "Yield/EUR/OIS", currency="EUR")], id="default"),
        _node("IndexForwardingCurves", [_node("Index", "Yield/EUR/6M", name=INDEX)], id="default"),
    ]
    engine = {"Model": "Optimized", "ModelParameters": "", "Engine": "Optimized", "EngineParameters": ""}
    shape = {"Tenors": ",".join(TENORS), "Interpolation": "LogLinear", "Extrapolation": "FlatZero"}
    simulated = {"BaseCurrency": "EUR", "Currencies": {"Currency": "EUR"}, "Indices": {"Index": INDEX}}
    simulated["YieldCurves"] = [_node("Configuration", shape, curve="")]
    return {
        "conventionsFile": _node("Conventions", {"Zero": zero}),
        "curveConfigFile": _node("CurveConfiguration", {"YieldCurves": list(map(curve, curves))}),
        "marketConfigFile": _node("TodaysMarket", roles),
        "pricingEnginesFile": _node("PricingEngines", [_node("Product", engine, type="Swap")]),
        "simulationConfigFile": _node("Simulation", {"Market": simulated}),
    }


def _for_engine(folder, curves, fixed, swaps):
    def parameters(values):
        return [_node("Parameter", value, name=name) for name, value in values.items()]

    today, dates = TODAY.date(), curves["OIS"].index
    levels = (zip(_quotes(name), rates.iloc[-1], strict=True) for name, rates in curves.items())
    (folder / "market.txt").write_text("".join(f"{today} {quote} {rate}\n" for own in levels for quote, rate in own))
    (folder / "fixings.txt").write_text("".join(f"{day.date()} {INDEX} {FIXING}\n" for day in fixed))
    keys = [f"{key}/{at}" for key in ("DiscountCurve/EUR", f"IndexCurve/{INDEX}") for at in range(len(TENORS))]
    factors = np.hstack([np.exp(-rates.to_numpy() * YEARS) for rates in curves.values()])
    scenarios = pd.DataFrame(np.insert(factors, [0, 0], 1, axis=1), dates, ["Scenario", "Numeraire", *keys])
    scenarios.astype({"Scenario": int}).to_csv(folder / "scenarios.csv", index_label="Date")

    files = _configuration(curves) | {"portfolioFile": _node("Portfolio", list(map(_trade, swaps.itertuples())))}
    names = {role: f"{role}.xml" for role in files}
    analysis = {"active": "Y", "simulationConfigFile": names.pop("simulationConfigFile"), "outputFile": "var.csv"}
    analysis |= {"historicalScenarioFile": "scenarios.csv", "historicalPeriod": f"{dates[1].date()},{today}"}
    analysis |= {"mporDays": 1, "mporCalendar": "WeekendsOnly", "mporOverlappingPeriods": True, "quantiles": 0.01}
    analysis |= {"includeExpectedShortfall": "Y", "tradePnl": "N", "riskClassBreakdown": "N"}
    setup = names | {"marketDataFile": "market.txt", "fixingDataFile": "fixings.txt", "implyTodaysFixings": "N"}
    setup |= {"asofDate": today, "baseCurrency": "EUR", "inputPath": folder, "outputPath": folder / "out"}
    setup |= {"logFile": "log.txt", "logMask": 7, "observationModel": "Disable", "nThreads": 1}
    markets = dict.fromkeys(("lgmcalibration", "fxcalibration", "pricing", "simulation", "sensitivity"), "default")
    analytics = [_node("Analytic", parameters(analysis), type="historicalSimulationVar")]
    files["main"] = _node("ORE", {"Setup": parameters(setup), "Markets": parameters(markets), "Analytics": analytics})
    for role, root in files.items():
        ElementTree(root).write(folder / f"{role}.xml")
