"""Abken's (2000) four books, and one of options that expire just after the horizon: python -m examples.abken [CHART]

Each holds the same positions on 10,000 dollars in four currencies. The model is his: a year of weekly moves, lognormal
rates, four components, no volatility risk, and ten days.
"""

import sys

import numpy as np
import pandas as pd

from examples import market
from riskwell import Portfolio

CURRENCIES = ("USD", "EUR", "CHF", "GBP")
MODEL = {"lookback": 364, "weekly": True, "rates": "lognormal", "expectation": "median", "states": "7x5x3x3"}
NEAR_EXPIRY = (market.DATE + pd.offsets.BDay(11)).date()
QUARTERLY = {"frequency": 4, "day_count": "ACT/360"}


def _discounts(client, curves):
    """At each quarter for ten years, read off the prices of zero-coupon bonds."""
    bonds = [
        {
            "id": f"{code} zero {quarter}",
            "type": "bond",
            "currency": code,
            "curve": curves[code],
            "frequency": 0,
            "maturity": market.months_on(3 * quarter),
        }
        for code in CURRENCIES
        for quarter in range(41)
    ]
    client.import_instruments(bonds)
    client.run(market.DATE.date())
    rows = client.report(Portfolio({bond["id"]: 1 for bond in bonds}, "USD"))["positions"]
    return dict(zip(CURRENCIES, np.reshape([row["reference_price"] / 100 for row in rows], (-1, 41)), strict=True))


def _trades(discounts, volatility):
    """Yields each trade's book, size and terms. Options are long at the money, and twice as short on both sides."""
    accruals = np.diff([market.months_on(3 * quarter).toordinal() for quarter in range(41)]) / 360

    def par(first, last):
        return (discounts[first] - discounts[last]) / (accruals[first:last] @ discounts[first + 1 : last + 1])

    def life(first, last):
        return {"start": market.months_on(3 * first), "maturity": market.months_on(3 * last)} | QUARTERLY

    def wings(book, terms, forward, deviations, up, down):
        step = np.exp(deviations * volatility / np.sqrt(52))
        for size, strike, kind in (
            (1, forward, up),
            (1, forward, down),
            (-2, forward * step, up),
            (-2, forward / step, down),
        ):
            yield book, size, terms | kind | {"strike": round(float(strike), 8), "vol_type": "lognormal"}

    caplets, swaptions = ({"type": "cap"}, {"type": "floor"}), ({"side": "pay"}, {"side": "receive"})
    yield "swaps", 1, life(0, 40) | {"type": "swap", "side": "pay", "fixed_rate": round(float(par(0, 40)), 8)}
    for quarter in range(1, 24):
        yield from wings("caps and floors", life(quarter, quarter + 1), par(quarter, quarter + 1), 3, *caplets)
    yield from wings("caplets", life(1, 2), par(1, 2), 2, *caplets)
    swaption = life(2, 38) | {"type": "swaption", "expiry": market.months_on(6)}
    yield from wings("swaptions", swaption, par(2, 38), 3, *swaptions)
    yield from wings("near expiry", swaption | {"expiry": NEAR_EXPIRY}, par(2, 38), 2, *swaptions)


def build(client):
    curves = market.load(client)
    discounts = _discounts(client, curves)
    volatilities = {row["series"]: row["volatility"] for row in client.model(**MODEL)["series"]}
    books, instruments = {}, []
    for code in CURRENCIES:
        volatility = round(volatilities[f"{curves[code]}:5Y"], 4)
        market.import_frame(client, pd.DataFrame({f"{code}.VOL": volatility}, market.DAYS), kind="vol", unit="fraction")
        notional = 10_000 / client.risk(Portfolio({f"CASH.{code}": 1}, "USD")).value
        for book, size, terms in _trades(discounts[code], volatility):
            option = {"vol": f"{code}.VOL"} if "strike" in terms else {}
            instruments.append(
                terms | option | {"id": f"{code} {len(instruments)}", "currency": code, "curve": curves[code]}
            )
            books.setdefault(book, {})[instruments[-1]["id"]] = size * notional
    client.import_instruments(instruments)
    client.run(market.DATE.date(), **MODEL)
    return {name: Portfolio(held, "USD", name=name) for name, held in books.items()}


def chart(studies, checks, path):
    from matplotlib.figure import Figure

    figure = Figure((10, 6.5), layout="constrained")
    panels = figure.subplots(2, 2, sharex=True, sharey=True)
    for panel, (name, study) in zip(panels.flat, studies.items(), strict=True):
        counts, errors = zip(*((row["states"], 100 * row["var_difference"]) for row in study["states"]), strict=True)
        panel.plot(counts, errors, ".-", color="#c2410c", label="scenario, with every factor in so many states")
        panel.axhline(
            100 * checks[name]["interpolated"]["var_difference"], color="#1d4ed8", label="interpolated, 7x5x3x3"
        )
        panel.set_title(name.capitalize())
        panel.grid(alpha=0.3)
    figure.supxlabel("States")
    figure.supylabel("Error of the 99% VaR against pca (%)")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    figure.savefig(path, dpi=80)


def main(path="abken.png"):
    with market.fresh_client() as client:
        books, checks = build(client), {}
        print("99% VaR over ten days, and its errors against pca")
        print("Book                  pca  monte-carlo   7x5x3x3  11x7x5x5  interpolated     in full")
        for name, book in books.items():
            methods = checks[name] = client.crosscheck(book, residual="drop")["methods"]
            finer = client.risk(book, method="scenario", horizon=10, states="11x7x5x5").var()
            figures = (methods["monte-carlo"]["var"], methods["scenario"]["var"], finer, methods["interpolated"]["var"])
            errors = (
                f"{var / methods['pca']['var'] - 1:+z{width}.2%}"
                for var, width in zip(figures, (13, 10, 10, 14), strict=True)
            )
            in_full = f"{len(methods['interpolated']['in_full'])} of {len(book)}"
            print(f"{name:17}{methods['pca']['var']:8.2f}{''.join(errors)}{in_full:>12}", flush=True)
        chart({name: client.convergence(book) for name, book in list(books.items())[:4]}, checks, path)
    print(f"The chart of error against states is in {path}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
