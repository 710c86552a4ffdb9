"""A made-up bank of the size of Aziz and Charupat's (1998) case study: python -m examples.bank

It has 3,024 trades with six counterparties in 16 currencies, which run for up to 20 years. Nine exchange rates are the
ECB's, the rest of the market and the trades are generated, and the default probabilities are the paper's table 4.
"""

from importlib.resources import files

import numpy as np
import pandas as pd

from examples import market
from riskwell import Portfolio

RATES = {"USD": 4.4, "EUR": 2.9, "GBP": 4.3, "JPY": 0.6, "CHF": 1.3, "CAD": 3.9, "AUD": 4.3, "NZD": 5.0}
RATES |= {"SEK": 3.0, "NOK": 3.8, "DKK": 3.0, "SGD": 3.2, "HKD": 4.2, "KRW": 3.7, "PLN": 5.2, "CZK": 4.4}
PER_EURO = {"NZD": 1.78, "DKK": 7.46, "SGD": 1.46, "HKD": 8.57, "PLN": 4.33, "CZK": 24.3}
TENORS = {"3M": 0.25, "1Y": 1, "2Y": 2, "3Y": 3, "5Y": 5, "10Y": 10, "20Y": 20}
# The rating and kind, and then the numbers of FX forwards, FX options, currency swaps and rate swaps.
PARTIES = {
    "Diamond": ("A", "bank", 525, 298, 0, 286),
    "Ruby": ("AAA", "bank", 16, 0, 46, 93),
    "Sapphire": ("AA", "bank", 535, 0, 0, 594),
    "Topaz": ("A", "bank", 12, 0, 0, 21),
    "Emerald": ("BB", "corporate", 117, 0, 0, 0),
    "Turquoise": ("AA", "bank", 455, 0, 0, 26),
}
COUNTERPARTIES = [
    {"counterparty": name, "rating": rating, "kind": kind} for name, (rating, kind, *_) in PARTIES.items()
]
_TABLE_4 = {
    "AAA": (0.00, 0.00, 0.02, 0.09, 0.36, 0.91, 1.81),
    "AA": (0.00, 0.02, 0.08, 0.33, 1.10, 2.43, 4.25),
    "A": (0.04, 0.17, 0.48, 1.38, 3.31, 5.80, 8.60),
    "BB": (1.10, 4.62, 9.02, 15.88, 24.22, 31.19, 36.92),
}
DEFAULTS = {
    rating: {f"{years}Y": f"{share}%" for years, share in zip((1, 3, 5, 8, 12, 16, 20), row, strict=True)}
    for rating, row in _TABLE_4.items()
}


def _terms(random, kind, code, per_dollar):
    def in_days(days):
        return (market.DATE + pd.Timedelta(days=int(days))).date()

    def near_rate(currency):
        return round(RATES[currency] / 100 * random.uniform(0.7, 1.3), 4)

    if kind in ("fx_forward", "fx_option"):
        pair = {"currency": "USD", "pair": f"{code}USD", "curve": "DEMO.USD", "foreign_curve": f"DEMO.{code}"}
        pair |= {"strike": round(random.uniform(0.92, 1.08) / per_dollar, 8)}
        end = in_days(random.triangular(10, 200, 1800))
        return pair | (
            {"maturity": end}
            if kind == "fx_forward"
            else {"expiry": end, "right": random.choice(["call", "put"]), "vol": "DEMO.VOL"}
        )
    start, years = in_days(-random.integers(5, 600)), min(2 + int(random.exponential(6)), 20)
    life = {
        "start": start,
        "maturity": (start + pd.DateOffset(years=years)).date(),
        "side": random.choice(["pay", "receive"]),
    }
    life |= {
        "currency": code,
        "curve": f"DEMO.{code}",
        "fixed_rate": near_rate(code),
        "frequency": 2,
        "day_count": "30/360",
    }
    if kind == "swap":
        return life | {"float_frequency": 4, "float_day_count": "ACT/360", "fixing": f"DEMO.{code}.3M"}
    dollars = {
        "foreign_curve": "DEMO.USD",
        "foreign_fixed_rate": near_rate("USD"),
        "foreign_frequency": 2,
        "foreign_day_count": "30/360",
    }
    return life | dollars | {"pair": f"USD{code}", "fx_rate": round(per_dollar * random.uniform(0.85, 1.15), 6)}


def build(client):
    """Returns the book, and the terms of its trades."""
    client.import_market(files("riskwell_server.demo") / "data/ecb-rates.csv.gz")
    walks = np.random.default_rng(0).normal(0, 0.004, (len(market.DAYS), len(PER_EURO))).cumsum(axis=0)
    pairs = pd.DataFrame(np.exp(walks - walks[-1]) * list(PER_EURO.values()), market.DAYS, list(PER_EURO))
    market.import_frame(client, pairs.add_prefix("EUR"), kind="fx")
    for seed, (code, level) in enumerate(RATES.items()):
        curve = market.generated_curve(level / 100, seed, TENORS)
        market.import_frame(
            client, curve, kind="curve", id=f"DEMO.{code}", currency=code, quote="zero", unit="fraction"
        )
        market.import_frame(client, curve["3M"].to_frame(f"DEMO.{code}.3M"), kind="fixing", unit="fraction")
    market.import_frame(client, pd.DataFrame({"DEMO.VOL": 0.09}, market.DAYS), kind="vol", unit="fraction")
    client.run(market.DATE.date())
    per_dollar = {code: 1 / client.risk(Portfolio({f"CASH.{code}": 1}, "USD")).value for code in RATES}
    random, instruments, positions = np.random.default_rng(1997), [], []
    for name, (_, _, *counts) in PARTIES.items():
        for kind, count in zip(("fx_forward", "fx_option", "cross_currency_swap", "swap"), counts, strict=True):
            for _ in range(count):
                code = random.choice(list(RATES)[kind != "swap" :])
                instruments.append(
                    {"id": f"T{len(instruments)}", "type": kind} | _terms(random, kind, code, per_dollar[code])
                )
                dollars = random.lognormal(17 if "swap" in kind else 16, 0.5) * (
                    1 if "swap" in kind else random.choice([-1, 1])
                )
                # Ruby's agreement nets rate swaps apart from the rest.
                netting_set = f"{name} rates" if name == "Ruby" and kind == "swap" else name
                positions.append(
                    {
                        "instrument": instruments[-1]["id"],
                        "quantity": round(dollars * per_dollar[code], -3),
                        "counterparty": name,
                        "netting_set": netting_set,
                    }
                )
    client.import_instruments(instruments)
    client.run(market.DATE.date())
    return Portfolio(positions, "USD", name="bank"), instruments


def _print(title, rows, keys, scale=1e6):
    table = pd.DataFrame(rows).set_index("counterparty")[list(keys)].astype(float) / scale
    table = table.rename(columns=keys).rename_axis(None)
    print("", title, table.to_string(float_format="{:,.2f}".format, na_rep=""), sep="\n")


def main():
    with market.fresh_client() as client:
        report = client.exposure(build(client)[0], COUNTERPARTIES, defaults=DEFAULTS)
    parties = report["counterparties"]
    rows = [*parties, {"counterparty": "Total", **report["total"]}]
    print(f"Credit report on {report['date']}, in millions of dollars, from {report['valuations']:,} valuations")
    exposures = {
        "value": "Value",
        "actual_exposure": "AE",
        "expected_total_exposure": "ETE",
        "maximum_total_exposure": "MTE 99%",
    }
    _print("Exposure", rows, exposures | {"effective_epe": "Effective EPE"})
    _print(
        "Loss",
        rows,
        {
            "expected_loss": "EL",
            "maximum_scenario_loss": "MSL 99%",
            "maximum_loss": "ML 99%",
            "maximum_loss_999": "ML 99.9%",
        },
    )
    _print("Regulation", rows, {"bis_credit_equivalent": "CEA", "bis_capital": "Capital", "sa_ccr_exposure": "SA-CCR"})
    ratios = {
        "exposure_to_bis": "MTE/CEA",
        "netted_to_unnetted": "MTE netted/not",
        "bis_netted_to_unnetted": "CEA netted/not",
    }
    _print("Ratios", [row | row["ratios"] for row in parties], ratios, 1)
    print("", *report["warnings"], sep="\n")


if __name__ == "__main__":
    main()
