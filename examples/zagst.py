"""Section 5 of Zagst's "Using scenario analysis for risk management", beside his table: python -m examples.zagst

The parameters and correlations are the paper's. It does not give its bond index, so a stand-in is used: equal parts of
par bonds of one to ten years, rolled each month. Nor does it give the first yields, which here are those to which the
model reverts. With RISKWELL_REAL_DATA set, the same analysis follows on the euro curve, the DAX and the S&P 500.
"""

import math
import os
from pathlib import Path

import numpy as np
import pandas as pd

from examples import market

SERIES = [*(f"PEX:{years}Y" for years in range(1, 11)), "STOXX", "WORLD"]
# Table 1, with theta and sigma in percent.
THETAS = (
    np.array([1.4251, 1.6836, 1.7611, 1.8363, 1.8039, 1.7250, 1.6270, 1.5239, 1.4358, 1.3831, 18.5223, 11.4838]) / 100
)
REVERSIONS = np.array([0.3956, 0.4181, 0.4064, 0.4007, 0.3783, 0.3510, 0.3238, 0.2989, 0.2787, 0.2662])
SIGMAS = (
    np.array([0.7470, 0.8624, 0.8511, 0.8202, 0.7878, 0.7502, 0.7110, 0.6697, 0.6375, 0.6160, 17.1986, 16.6912]) / 100
)
CORRELATIONS = """
92
86 98
81 94 99
77 91 96 99
73 88 94 98 99
68 83 91 95 97 99
65 79 87 93 95 98 99
61 76 84 90 93 96 98 99
59 75 83 89 92 95 97 99 100
-18 -19 -22 -24 -27 -27 -29 -28 -29 -28
-18 -18 -21 -23 -25 -25 -26 -25 -27 -27 76
"""
MODEL = {
    "means": dict(zip(SERIES, (THETAS[:10] / REVERSIONS).tolist(), strict=False)),
    "reversions": dict(zip(SERIES, REVERSIONS.tolist(), strict=False)),
    "drifts": dict(zip(SERIES[10:], (THETAS + SIGMAS**2 / 2)[10:].tolist(), strict=True)),
    "volatilities": dict(zip(SERIES, SIGMAS.tolist(), strict=True)),
    "correlations": {
        name: {other: int(value) / 100 for other, value in zip(SERIES, line.split(), strict=False)}
        for name, line in zip(SERIES, CORRELATIONS.splitlines(), strict=True)
    },
}
ASSETS = ("PEX:1Y-10Y", "STOXX", "WORLD")
CANDIDATES = {"phi 1": (0.4, 0.3, 0.3), "phi 2": (0.5, 0.25, 0.25), "phi 3": (0.6, 0.2, 0.2)}
LIMITS = [
    {"measure": "expected_return", "scenario": "conditional", "limit": "2.5%"},
    {"measure": "shortfall_probability", "benchmark": "4%", "limit": "25%"},
    {"measure": "shortfall_probability", "scenario": "conditional", "limit": "30%"},
]
MEASURES = ("expected_return", "shortfall_probability", "loss_probability")
# In percent. For each measure, five unconditional years and then five conditional ones.
TABLE = {
    "phi 1": """12.24 11.99 12.07 12.21 12.45   12.24 1.65 4.88 6.60 7.77
                21.1 15.0 10.3 6.3 4.6   21.1 69.3 43.6 30.3 19.1
                11.9 5.5 2.3 0.9 0.4   11.9 38.0 15.7 5.2 2.2""",
    "phi 2": """11.17 10.98 11.07 11.22 11.46   11.17 2.27 4.96 6.40 7.40
                20.9 14.9 10.1 5.9 4.2   20.9 67.5 42.1 28.6 17.5
                9.8 3.8 1.1 0.7 0.1   9.8 28.9 11.2 3.0 1.1""",
    "phi 3": """10.07 9.93 10.01 10.17 10.40   10.07 2.87 5.02 6.18 7.00
                20.8 14.2 9.7 5.9 3.5   20.8 64.0 39.7 27.0 15.4
                8.2 2.5 0.7 0.3 0.1   8.2 20.1 5.0 0.9 0.2""",
}


def forecast(index):
    """The paper's -20% is a log return."""
    return [{"series": index, "from": 1, "to": 2, "value": math.expm1(-0.2)}]


def load(client):
    """Two days of quotes give today's levels. All else is given."""
    days, yields = market.DAYS[-2:], {name.removeprefix("PEX:"): level for name, level in MODEL["means"].items()}
    market.import_frame(
        client, pd.DataFrame(yields, days), kind="curve", id="PEX", currency="EUR", quote="par", unit="fraction"
    )
    market.import_frame(client, pd.DataFrame({"STOXX": 100, "WORLD": 100}, days), kind="price", currency="EUR")
    client.import_instruments([{"id": name, "type": "index", "currency": "EUR"} for name in ASSETS[1:]])
    client.run()


def load_real(client, data):
    client.import_market(data / "ecb/eurofxref-hist.zip", *data.glob("ecb/yc_spot_*.csv"))
    client.import_market(data / "stooq/dax_d.csv", kind="price", currency="EUR", id="DAX")
    client.import_market(data / "skfolio/sp500_index.csv.gz", kind="price", currency="USD", id="SPX")
    client.import_instruments(
        [{"id": "DAX", "type": "index", "currency": "EUR"}, {"id": "SPX", "type": "index", "currency": "USD"}]
    )
    client.run("2022-12-28")
    return "EUR.AAA:1Y-10Y", "DAX", "SPX"


def figures(client, assets, weights, model):
    """Shaped like the paper's table."""
    found = client.outlook(
        dict(zip(assets, weights, strict=True)), currency="EUR", forecast=forecast(assets[1]), benchmark="4%", **model
    )
    return np.array(
        [[100 * row[measure] for row in found["unconditional"] + found["conditional"]] for measure in MEASURES]
    )


def papers(name):
    return np.array(TABLE[name].split(), float).reshape(3, 10)


def allocation(client, assets, model):
    candidates = {name: dict(zip(assets, weights, strict=True)) for name, weights in CANDIDATES.items()}
    return client.allocate(currency="EUR", candidates=candidates, limits=LIMITS, forecast=forecast(assets[1]), **model)


def show(client, assets, model):
    print(f"{'':32}" + "".join(f"{years:>6}y" for years in range(1, 6)) + "   with the forecast")
    for name, weights in CANDIDATES.items():
        print(name, dict(zip(assets, weights, strict=True)))
        for measure, ours, theirs in zip(
            ("return a year", "chance below 4%", "chance of a loss"),
            figures(client, assets, weights, model),
            papers(name),
            strict=True,
        ):
            for label, row in [(measure, ours), *([("  in the paper", theirs)] if model else [])]:
                print(f"  {label:30}" + "".join(f"{figure:7.2f}" for figure in row))
    found = allocation(client, assets, model)
    for row in found["candidates"]:
        faults = "; ".join(
            f"{fault['limit']} in year {fault['years']} ({fault['figure']:.2%})" for fault in row["fails"]
        )
        print(f"{row['portfolio']} {'fails the ' + faults if faults else 'meets every limit'}.")
    if best := found["optimum"]:
        weights = ", ".join(f"{name} {weight:.1%}" for name, weight in best["weights"].items())
        print(f"Best weights: {weights}, for {best['fresh_expected_return']:.2%} a year on fresh paths.")
    print(*found["warnings"], sep="\n")


def main():
    print(__doc__)
    with market.fresh_client() as client:
        load(client)
        show(client, ASSETS, MODEL)
    if data := os.environ.get("RISKWELL_REAL_DATA"):
        print("\nOn 2022-12-28, estimated from ten years of real history")
        with market.fresh_client() as client:
            show(client, load_real(client, Path(data)), {})


if __name__ == "__main__":
    main()
