"""Filtering, predictive stress and the parametric method on real history, where release 0.1.0 was wrong."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from riskwell import Client, Portfolio
from riskwell_server.host import embed
from tests.support import world

pytestmark = pytest.mark.real_data
DATE = "2022-12-28"
OPTIONS = {
    "CALL": ("call", 4900, "2023-12-15"),
    "PUT": ("put", 3500, "2023-01-20"),
    "WING": ("put", 3300, "2023-01-06"),
}


@pytest.fixture(scope="module")
def history(real_data):
    def read(path, column):
        return pd.read_csv(real_data / path, index_col=0, parse_dates=True, na_values=".").iloc[:, column].dropna()

    euro = pd.read_csv(real_data / "ecb/eurofxref-hist.zip", index_col=0, parse_dates=True).sort_index()
    return {"SPX": read("skfolio/sp500_index.csv.gz", 0), "VIX": read("fred/VIXCLS.csv", 0) / 100} | {
        f"EUR{name}": euro[name] for name in ("CHF", "USD")
    }


@pytest.fixture(scope="module")
def desk(history, tmp_path_factory):
    folder = tmp_path_factory.mktemp("cases")
    with Client(transport=embed(f"sqlite:///{folder}/cases.db")) as client:
        frame = pd.DataFrame(history).loc["2005":DATE]
        world.import_frame(client, folder, frame[["SPX"]], kind="price", currency="USD")
        world.import_frame(client, folder, frame[["VIX"]], kind="vol")
        world.import_frame(client, folder, frame[["EURCHF", "EURUSD"]], kind="fx")
        flat = pd.DataFrame({"1Y": 0.045}, frame.SPX.dropna().index)
        world.import_frame(client, folder, flat, kind="curve", id="USD.ZERO", quote="zero")
        terms = {"type": "option", "currency": "USD", "curve": "USD.ZERO", "underlying": "SPX", "vol": "VIX"}
        client.import_instruments([
            terms | {"id": name, "right": right, "strike": strike, "expiry": expiry, "price_factor": 100}
            for name, (right, strike, expiry) in OPTIONS.items()
        ])  # fmt: skip
        for date in ("2015-01-16", "2016-01-15", "2017-11-03", DATE):
            client.run(date)
        yield client


def black_scholes(name, spot, vol, date=DATE):
    right, strike, expiry = OPTIONS[name]
    years, sign = (pd.Timestamp(expiry) - pd.Timestamp(date)).days / 365, 1 if right == "call" else -1
    d = (np.log(spot / strike) + (0.045 + vol**2 / 2) * years) / (vol * years**0.5)
    return (
        100
        * sign
        * (spot * norm.cdf(sign * d) - strike * np.exp(-0.045 * years) * norm.cdf(sign * (d - vol * years**0.5)))
    )


def look_back(moves, date=DATE):
    return moves.loc[pd.Timestamp(date) - pd.Timedelta(days=800) : date]


def of_code(result, code):
    return [notice["message"] for notice in result["notices"] if notice["code"] == code]


@pytest.mark.parametrize(("date", "currency"), [("2015-01-16", "EUR"), ("2016-01-15", "EUR"), ("2015-01-16", "USD")])
def test_the_end_of_the_francs_floor_counts_as_ten_deviations(desk, history, date, currency):
    franc, dollar = (1 + world.filtered(history[pair][:date].pct_change()) for pair in ("EURCHF", "EURUSD"))
    rate, ratios = 1 / history["EURCHF"][date], 1 / franc
    if currency == "USD":
        rate, ratios = rate * history["EURUSD"][date], ratios * dollar
    losses = np.sort(1e6 * rate * (look_back(ratios, date) - 1))[::-1]
    tail = len(losses) / 100
    shortfall = losses @ np.clip(tail - np.arange(len(losses)), 0, 1) / tail
    report = desk.report(Portfolio({"CASH.CHF": -1e6}, currency), date=date, method="filtered")
    assert report["es"] == pytest.approx(shortfall, rel=1e-4)
    assert any("EURCHF" in text and "2015-01-15" in text for text in of_code(report, "model-fit"))
    assert report["es"] < 250_000


def test_a_rally_lowers_the_volatility_in_logs(desk, history):
    logs = look_back(pd.DataFrame({name: np.log(history[name]).diff() for name in ("SPX", "VIX")})).dropna()
    spot, vol = history["SPX"][DATE], history["VIX"][DATE]
    later = vol * 1.2 ** (logs.SPX @ logs.VIX / (logs.SPX @ logs.SPX))
    answer = desk.predictive_stress(Portfolio({"CALL": -100}, "USD"), {"SPX": "20%"})
    assert vol * (1 + answer["moves"]["VIX"]) == pytest.approx(later) == pytest.approx(0.093, abs=0.001)
    assert answer["pnl"] == pytest.approx(
        100 * (black_scholes("CALL", spot, vol) - black_scholes("CALL", 1.2 * spot, later))
    )
    assert answer["pnl"] < -200_000
    assert not of_code(answer, "model-fit")


@pytest.mark.parametrize("shock", ["20%", "-40%"])
def test_a_calm_look_back_predicts_no_absurd_volatility(desk, history, shock):
    past = history["VIX"]["2005":"2017-11-03"]
    answer = desk.predictive_stress(Portfolio({"CALL": -100}, "USD"), {"SPX": shock}, date="2017-11-03")
    bound = 0.6 * past.min() if shock == "20%" else 1.5 * past.max()
    assert past.iloc[-1] * (1 + answer["moves"]["VIX"]) == pytest.approx(bound)
    assert any(text.startswith("VIX") and f"held at {bound:.2%}" in text for text in of_code(answer, "model-fit"))


@pytest.mark.parametrize(("name", "lots"), [("PUT", -100), ("WING", 100)])
def test_parametric_var_of_options_gives_the_figure_of_full_revaluation_too(desk, history, name, lots):
    ratios = 1 + look_back(pd.DataFrame({key: history[key].pct_change() for key in ("SPX", "VIX")})).fillna(0)
    spot, vol = history["SPX"][DATE], history["VIX"][DATE]
    value = lots * black_scholes(name, spot, vol)
    pnl = lots * black_scholes(name, spot * ratios.SPX, vol * ratios.VIX, "2022-12-29") - value
    normal, ranked = norm.ppf(0.99) * pnl.std() - pnl.mean(), -np.sort(pnl)[len(pnl) // 100]
    report = desk.report(Portfolio({name: lots, "CASH.USD": 1e7}, "USD"), method="parametric")
    (text,) = of_code(report, "method-gap")
    figures = [float(part.split()[0].replace(",", "")) for part in text.split("VaR is ")[-2:]]
    assert figures == pytest.approx([normal, ranked], abs=0.5)
    assert normal > 2 * value if lots > 0 else normal < 0.7 * ranked
    assert ("more than the portfolio can lose" in text) == (lots > 0)


@pytest.mark.parametrize("date", ["2015-01-16", "2016-01-15", "2017-11-03", DATE])
def test_the_fat_tails_of_an_index_raise_no_alarm(desk, date):
    assert not of_code(desk.report(Portfolio({"SPX": 100}, "USD"), method="parametric", date=date), "method-gap")
