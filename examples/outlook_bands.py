"""How often real returns fell outside an outlook's 5-95% band, with the error of its drifts ignored and drawn.

An outlook is made at each year's end from 1999 to 2021, on the ten years before it. RISKWELL_REAL_DATA names the data.
"""

import os
from pathlib import Path

import pandas as pd

from examples import market

HORIZONS, LAST_YEAR = (1, 3, 5, 10), 2022
PRICES = {
    "SPX": ("skfolio/sp500_index.csv.gz", "USD"),
    "DAX": ("stooq/dax_d.csv", "EUR"),
    "NIKKEI": ("stooq/nkx_d.csv", "JPY"),
}
YIELDS, BONDS = "us_treasury/par-yield-curve-rates-1990-2023.csv", "USD.UST:5Y"
BOOKS = {name: {name: 1} for name in PRICES} | {"60/40": {"SPX": 0.6, BONDS: 0.4}}


def closes(file):
    table = pd.read_csv(file, index_col=0, parse_dates=True)
    return table.iloc[:, min(3, table.shape[1] - 1)].sort_index().dropna()


def bond_index(file):
    """A five-year par bond is bought each month, and sold at the yield of what is left of it."""
    table = pd.read_csv(file, index_col=0)
    table.index = pd.to_datetime(table.index, format="%m/%d/%y")
    ends = table.sort_index()[["3 Yr", "5 Yr"]].resample("ME").last() / 100
    coupon, sold = ends["5 Yr"].shift(), ends["5 Yr"] - (ends["5 Yr"] - ends["3 Yr"]) / 24
    discounts = [(1 + sold / 2) ** (1 / 6 - half) for half in range(1, 11)]
    return (coupon / 2 * sum(discounts) + discounts[-1]).cumprod()


def outcomes(client, levels):
    for year in range(1999, LAST_YEAR):
        client.run(pd.offsets.BDay().rollback(pd.Timestamp(year, 12, 31)).date(), lookback=30)
        years = max(horizon for horizon in HORIZONS if year + horizon <= LAST_YEAR)
        for name, weights in BOOKS.items():
            options = {"currency": PRICES.get(name, ("", "USD"))[1], "years": years, "paths": 1000}
            for error in ("ignored", "drawn"):
                rows = client.outlook(weights, drift_error=error, **options)["unconditional"]
                for horizon in (horizon for horizon in HORIZONS if horizon <= years):
                    grown = (levels.loc[year + horizon] / levels.loc[year])[list(weights)] @ list(weights.values())
                    band, came = rows[horizon - 1]["percentiles"], grown ** (1 / horizon) - 1
                    yield name, horizon, error, not band["5%"] <= came <= band["95%"]


def main():
    print(__doc__)
    data = Path(os.environ["RISKWELL_REAL_DATA"])
    prices = {name: closes(data / file) for name, (file, _) in PRICES.items()}
    levels = pd.DataFrame(prices | {BONDS: bond_index(data / YIELDS)})
    levels = levels[levels.index.month == 12]
    with market.fresh_client() as client:
        for name, (file, currency) in PRICES.items():
            client.import_market(data / file, kind="price", currency=currency, id=name)
        client.import_market(data / YIELDS)
        found = outcomes(client, levels.groupby(levels.index.year).last())
        table = pd.DataFrame(found, columns=["book", "years", "error", "outside"])
    shares = table.pivot_table("outside", "book", ["years", "error"], sort=False)
    shares.loc["All"] = table.groupby(["years", "error"])["outside"].mean()
    print(shares.map("{:.0%}".format).to_string())
    print("Outcomes:", (table["years"].value_counts() // 2).to_dict())


if __name__ == "__main__":
    main()
