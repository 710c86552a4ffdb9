"""A small seeded market whose quotes the tests know, so that they can work out results by hand."""

import numpy as np
import pandas as pd

DATE = "2024-06-12"
DAYS = pd.bdate_range("2022-01-03", DATE, name="date")
_random = np.random.default_rng(7)


def _walk(last, size):
    path = np.cumsum(_random.normal(0, size, len(DAYS)))
    return pd.Series(last * np.exp(path - path[-1]), DAYS).round(8)


US = pd.DataFrame({"ACME": _walk(120, 0.02), "INDEX": _walk(5000, 0.01), "NEWCO": _walk(30, 0.03).iloc[-51:]})
US = US.drop(DAYS[10::37])
JAPAN = pd.DataFrame({"KAISHA": _walk(3000, 0.015)}).drop(DAYS[20::41])
LONDON = pd.DataFrame({"PLC": _walk(250, 0.015)})
FX = pd.DataFrame({"EURUSD": _walk(1.08, 0.005), "EURJPY": _walk(169, 0.006), "EURGBP": _walk(0.85, 0.004)})
FX.loc[DAYS[30::53], "EURJPY"] = np.nan
CURVE = pd.DataFrame({tenor: _walk(rate, 0.012) for tenor, rate in {"1Y": 0.05, "5Y": 0.044, "10Y": 0.043}.items()})
VOL = pd.DataFrame({"VOL": _walk(0.18, 0.04)})
_PUT = {"right": "put", "strike": 4800, "expiry": "2024-09-20", "price_factor": 100}
_PAYER = {"fixed_rate": "4%", "side": "pay"}
INSTRUMENTS = [
    {"id": "BOND", "type": "bond", "curve": "USD.ZERO", "coupon": "4%", "maturity": "2030-03-15"},
    {"id": "ZERO", "type": "bond", "curve": "USD.ZERO", "frequency": 0, "maturity": "2024-07-01"},
    {"id": "SWAP", "type": "swap", "curve": "USD.ZERO", "start": "2024-09-18", "maturity": "2029-09-18"} | _PAYER,
    {"id": "FUT", "type": "future", "underlying": "INDEX", "price_factor": 50},
    {"id": "PUT", "type": "option", "curve": "USD.ZERO", "underlying": "INDEX", "vol": "VOL"} | _PUT,
]
BOOK = {
    "ACME": 100,
    "KAISHA": -300,
    "PLC": 2000,
    "BOND": 50_000,
    "SWAP": 200_000,
    "FUT": -1,
    "PUT": 2,
    "CASH.USD": 5000,
}


def import_frame(client, folder, frame, **options):
    frame.rename_axis("date").to_csv(path := folder / "market.csv")
    return client.import_market(path, **options)


def load(client, folder):
    for frame, currency in ((US, "USD"), (JAPAN, "JPY"), (LONDON, "GBp")):
        import_frame(client, folder, frame, kind="price", currency=currency)
    import_frame(client, folder, FX, kind="fx")
    import_frame(client, folder, CURVE, kind="curve", id="USD.ZERO", quote="zero")
    import_frame(client, folder, VOL, kind="vol")
    pd.DataFrame(INSTRUMENTS, dtype=object).assign(currency="USD").to_csv(path := folder / "terms.csv", index=False)
    client.import_instruments(path)


def filtered(moves):
    """Each move over the EWMA volatility before it, within 10 of them, times the last, by pandas."""
    variance = (moves.dropna() ** 2).ewm(alpha=0.06).mean()
    return ((moves.dropna() / variance.shift() ** 0.5).clip(-10, 10) * variance.iloc[-1] ** 0.5).iloc[20:]


def ratios(quotes):
    """Each quote over the one before it, on the dates of the default look-back."""
    quotes = quotes.dropna()
    return (quotes / quotes.shift()).loc[pd.Timestamp(DATE) - pd.Timedelta(days=800) :].dropna()


def americans(count):
    """Instruments that are slow to price."""
    terms = {"type": "option", "currency": "USD", "curve": "USD.ZERO", "underlying": "INDEX", "vol": "VOL"}
    terms |= {"right": "put", "exercise": "american", "expiry": "2025-06-20"}
    return [terms | {"id": f"AM{number}", "strike": 4000 + 2000 * number / count} for number in range(count)]
