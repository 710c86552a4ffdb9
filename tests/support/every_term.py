"""Each type in each of its forms, and other values for every term, on one small market."""

import numpy as np

from tests.oracle.market import TODAY, World, history, weekdays_to


def _world():
    """Its proxies reach further back than the other series."""
    world, random = World(3), np.random.default_rng(5)
    days, past = weekdays_to(TODAY, 8), world.histories["RATE"].days

    def walk(level, count=8):
        return level * random.uniform(0.9, 1.1, count)

    added = [
        history("LONG.PRICE", "price", days, {"": walk(50)}, "USD"),
        history("LONG.CURVE", "curve", days, {"1Y": walk(0.04), "30Y": walk(0.05)}, "USD"),
        history("EUR.TERM", "curve", days[-4:], {"1Y": walk(0.01, 4), "30Y": walk(0.02, 4)}, "EUR"),
        history("EUR.GOV", "curve", days[-4:], {"1Y": walk(0.01, 4), "30Y": walk(0.02, 4)}, "EUR"),
        history("RATE2", "fixing", past, {"": walk(0.04, len(past))}),
        history("CPI2", "cpi", (months := world.histories["CPI"].days), {"": walk(280, len(months))}),
    ]
    world.histories |= {item.series.id: item for item in added}
    world.declarations |= {item.series.id: item.series for item in added}
    world.dates = days[1:]
    return world


WORLD = _world()
MARKET = WORLD.market()
ON_CURVE = {"currency": "USD", "curve": "USD.OIS"}
BOND = ON_CURVE | {"maturity": "2028-06-30", "issue_date": "2024-03-15", "frequency": 2, "coupon": "4%"}
BOND |= {"day_count": "ACT/365", "price": 99, "price_date": "2024-06-11"}
ZERO = BOND | {"frequency": 0, "maturity": "2028-12-25", "coupon": None, "day_count": None}
FLOATER = BOND | {"coupon": None, "frequency": 4, "fixing": "RATE", "margin": "50bp", "calendar": "US"}
LINKER = BOND | {"cpi": "CPI", "breakeven": "BREAKEVEN"}
RATES = ON_CURVE | {"start": "2024-02-29", "maturity": "2027-02-28", "forward_curve": "USD.TERM", "fixing": "RATE"}
RATES |= {"calendar": "US"}
SWAP = RATES | {"side": "pay", "fixed_rate": "4%", "margin": "10bp", "frequency": 2}
PAIR = ON_CURVE | {"pair": "EURUSD", "foreign_curve": "EUR.OIS"}
CROSS = RATES | PAIR | {"fx_rate": 1.1, "side": "pay", "foreign_fixing": "RATE", "foreign_margin": "10bp"}
CROSS |= {"margin": "10bp"}
FIXED_LEGS = dict.fromkeys(("margin", "foreign_margin", "fixing", "foreign_fixing", "forward_curve"))
FIXED_LEGS |= {"fixed_rate": "4%", "foreign_fixed_rate": "2%"}
CAP = RATES | {"strike": "2%", "vol": "VOL", "fixing_days": 9}
FRA = RATES | {"start": "2024-09-16", "maturity": "2024-12-16", "side": "pay", "fixed_rate": "4%"}
FORWARD = {"currency": "USD", "pair": "EURUSD", "strike": 1.1, "maturity": "2025-03-19"}
OPTION = ON_CURVE | {"underlying": "STOCK", "vol": "VOL", "right": "put", "strike": 100, "expiry": "2025-06-20"}
SHARE = {"currency": "USD", "underlying": "STOCK"}
OVERNIGHT = {"overnight": True, "lookback_days": 2}
FORMS = {
    **{kind: [SHARE, SHARE | {"proxy": "LONG.PRICE"}] for kind in ("equity", "fund", "index")},
    "cash": [{"currency": "USD"}],
    "future": [SHARE, SHARE | {"price_factor": 7}],
    "rate_future": [
        ON_CURVE | {"start": "2024-09-18"},
        ON_CURVE | {"start": "2024-05-15", "overnight": True, "fixing": "RATE"},
    ],
    "bond_future": [
        ON_CURVE | {"delivery": "2024-09-30", "conversion_factor": 0.9, "coupon": "4%", "maturity": "2031-08-15"}
    ],
    "bond": [BOND, ZERO, BOND | {"perpetual": True}],
    "mortgage_bond": [BOND | {"frequency": 12}],
    "floater": [FLOATER, FLOATER | OVERNIGHT, FLOATER | {"coupon_floor": "4.5%", "vol": "NORMAL"}],
    "inflation_bond": [LINKER, LINKER | {"indexation": "old"}, LINKER | {"base_cpi": 290}],
    "callable_bond": [BOND | {"calls": "2026-06-30:100", "vol": "NORMAL"}],
    "swap": [SWAP | {"fixing_days": 9}, SWAP | OVERNIGHT],
    "ois": [SWAP],
    "fra": [FRA | {"start": "2024-06-13", "fixing_days": 7}, FRA | {"fixing_days": 2}],
    "cross_currency_swap": [CROSS | {"fixing_days": 2}, CROSS | OVERNIGHT, CROSS | FIXED_LEGS],
    "cap": [CAP],
    "floor": [CAP | {"strike": "7%"}],
    "swaption": [
        CAP
        | {
            "start": "2025-04-30",
            "maturity": "2029-04-30",
            "expiry": "2025-02-20",
            "frequency": 2,
            "side": "pay",
            "fixing": None,
            "fixing_days": 0,
        }
    ],
    "fx_forward": [FORWARD | PAIR, FORWARD],
    "fx_option": [PAIR | {"strike": 1.1, "expiry": "2025-03-19", "right": "call", "vol": "VOL"}],
    "option": [OPTION, OPTION | {"on_future": True}],
    "warrant": [OPTION, OPTION | {"right": "discount"}, SHARE | {"right": "tracker"}],
    "cds": [ON_CURVE | {"spread": "CREDIT", "maturity": "2029-06-20", "side": "buy"}],
    "otc": [{"currency": "USD"}],
    "structured_bond": [{"currency": "USD"}],
}
NAMES = ("id", "isin", "cusip", "sedol", "ticker", "aliases", "exchange")
"""These, and the issuer's terms, act through the positions and the rules that name them."""
LABELS = (*NAMES, "issuer_kind", "issuer_country")
SAID = ("approximation", "assumed")
"""These are for reports to repeat."""
VALUES = {
    name: values
    for names, values in {
        NAMES: ["OTHER"],
        ("currency",): ["EUR"],
        ("price_factor", "parity", "conversion_factor", "basis", "beta", "fx_rate"): [0.5, 0.7],
        ("proxy",): ["LONG.PRICE", "LONG.CURVE"],
        ("approximation",): ["it is rough"],
        ("assumed",): ["calendar"],
        ("issuer_kind",): ["bank"],
        ("issuer_country",): ["CA"],
        ("underlying",): ["LONG.PRICE"],
        ("curve", "forward_curve"): ["LONG.CURVE"],
        ("foreign_curve", "foreign_forward_curve"): ["EUR.TERM", "EUR.GOV"],
        ("fixing", "foreign_fixing"): ["RATE2"],
        ("spread", "breakeven"): ["IG"],
        ("cpi",): ["CPI2"],
        ("vol",): ["30%", "70bp"],
        ("pair",): ["GBPUSD"],
        ("contract",): ["ES", "SR1", "SR3", "ZT"],
        ("specific", "prepayment", "recovery", "mean_reversion"): ["10%", "20%"],
        ("coupon", "fixed_rate", "foreign_fixed_rate", "margin", "foreign_margin"): ["1.5%", "3%"],
        ("dividend_yield", "shift"): ["1.5%", "3%"],
        ("coupon_floor", "coupon_cap"): ["4.8%", "5.2%"],
        ("strike",): ["4%", 1.2, 90],
        ("price", "redemption", "base_cpi"): [101, 102],
        ("floor", "cap"): [50, 150],
        ("start", "issue_date", "price_date"): ["2024-04-16", "2024-06-10", "2024-10-16", "2025-03-12"],
        ("maturity", "expiry", "delivery"): ["2024-06-11", "2024-12-20", "2025-01-15", "2030-03-20"],
        ("first_coupon_date",): ["2024-09-30", "2024-12-31"],
        ("last_coupon_date",): ["2028-02-15"],
        ("frequency", "float_frequency", "foreign_frequency"): [1, 12],
        ("day_count", "float_day_count", "foreign_day_count"): ["30/360", "ACT/365", "ACT/360"],
        ("calendar", "fixing_calendar"): ["JP", "CN+UK+BR+HK"],
        ("ex_coupon_days",): [20, 25],
        ("fixing_days", "lookback_days", "lockout_days", "payment_days", "settlement_days", "spot_days", "lag"): [4, 5],
        ("end_of_month", "overnight", "averaged", "perpetual", "on_future"): [True, False],
        ("amortisation",): ["2026-06-30:25%"],
        ("coupon_steps",): ["2026-06-30:6%"],
        ("calls", "puts"): ["2025-06-30:99"],
        ("dividends",): ["2025-02-10:1"],
        ("side",): ["receive", "sell"],
        ("right",): ["call", "put"],
        ("exercise",): ["american", "coupons"],
        ("indexation",): ["old", "new"],
        ("vol_type",): ["normal"],
        ("term_leg",): ["own", "foreign"],
        ("style",): ["futures"],
    }.items()
    for name in names
}
STATED = ("price_factor", "basis", "accrued", "style", "floor", "cap", "notional", "expiry", "last_day")
"""The figures that a contract states."""
