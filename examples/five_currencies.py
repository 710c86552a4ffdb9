"""The five-currency swap book of Jamshidian and Zhu (1997), section 4.3: python -m examples.five_currencies

The notionals, sides and correlations of the curves are the paper's, with the euro for the mark. Its market data is
not published, so the curves, their volatilities and the exchange rates are those of examples/market.py.
"""

import numpy as np

from examples import market
from riskwell import Portfolio

SWAPS = {
    "CHF": (90e6, "receive"),
    "EUR": (70e6 / 1.95583, "pay"),
    "GBP": (50e6, "pay"),
    "JPY": (5e9, "pay"),
    "USD": (100e6, "receive"),
}
FIXED_RATES = {"CHF": "1.5%", "EUR": "2.6%", "GBP": "4.1%", "JPY": "0.7%", "USD": "4.3%"}
# Table 4, below the diagonal, row by row.
COMPONENTS = [
    [0.809, 0.666, 0.721, 0.101, 0.133, 0.020, 0.322, 0.379, 0.412, 0.017],
    [0.286, 0.121, 0.273, 0.074, 0.228, -0.062, 0.067, 0.190, 0.050, 0.023],
    [0.130, 0.081, 0.136, 0.048, 0.033, 0.123, 0.220, 0.003, 0.228, -0.144],
]
HORIZON = 21


def correlations():
    given, names = {}, list(SWAPS)
    for rank, values in enumerate(COMPONENTS, 1):
        for row, column, value in zip(*np.tril_indices(len(names), -1), values, strict=True):
            given.setdefault(f"{names[row]}.PC{rank}", {})[f"{names[column]}.PC{rank}"] = value
    return given


def build(client):
    curves = market.load(client)
    life = {
        "type": "swap",
        "start": market.months_on(0),
        "maturity": market.months_on(120),
        "frequency": 2,
        "float_frequency": 2,
    }
    client.import_instruments(
        life | {"id": code, "currency": code, "curve": curves[code], "side": side, "fixed_rate": FIXED_RATES[code]}
        for code, (_, side) in SWAPS.items()
    )
    client.run(market.DATE.date())
    return Portfolio({code: notional for code, (notional, _) in SWAPS.items()}, "USD")


def main():
    with market.fresh_client() as client:
        book = build(client)
        paper = {"horizon": HORIZON, "components": "correlation", "assume": "a4,a5", "correlations": correlations()}
        print("P&L over 30 days in thousands of dollars, as in the paper's table 6")
        print(
            f"{'Method':14}{'Trials':>10}"
            + "".join(f"{name:>9}" for name in ("Mean", "STD", "1%", "2%", "98%", "99%", "Max", "Min"))
        )
        for method, trials in [*(("scenario", count * 10**6) for count in (1, 2, 3, 4)), ("interpolated", 10**6)]:
            risk = client.risk(book, method=method, trials=trials, residual="drop", **paper)
            pnl = risk.pnl / 1000
            figures = [pnl.mean(), pnl.std(), *np.quantile(pnl, [0.01, 0.02, 0.98, 0.99]), pnl.max(), pnl.min()]
            print(f"{method:14}{trials:10,}" + "".join(f"{figure:9,.0f}" for figure in figures))
        print(*risk.warnings, sep="\n")


if __name__ == "__main__":
    main()
