"""Curves in five currencies, with exchange rates. They are real where there is real history, and generated otherwise.

The US Treasury's yields and the ECB's exchange rates come with Riskwell. The euro, sterling and yen curves are read
from the publishers' files in RISKWELL_REAL_DATA, if that is set. The franc curve is always generated.
"""

import os
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from riskwell import Client

DATE = pd.Timestamp("2023-11-29")
DAYS = pd.bdate_range(DATE - pd.Timedelta(days=900), DATE, name="date")
TENORS = {"3M": 0.25, "6M": 0.5, "9M": 0.75, "1Y": 1, "2Y": 2, "5Y": 5, "7Y": 7, "10Y": 10}
LEVELS = {"EUR": 0.03, "GBP": 0.045, "JPY": 0.006, "CHF": 0.014}


@contextmanager
def fresh_client():
    """On a database of its own, so that an example changes nothing of yours."""
    with TemporaryDirectory() as folder:
        before = dict(os.environ)
        os.environ.pop("RISKWELL_URL", None)
        os.environ["RISKWELL_DATABASE_URL"] = f"sqlite:///{Path(folder, 'example.db')}"
        try:
            client = Client()
        finally:
            os.environ.clear()
            os.environ.update(before)
        with client:
            yield client


def import_frame(client, frame, **options):
    client.import_market(frame.rename_axis("date"), **options)


def generated_curve(level, seed, tenors=TENORS):
    """Shifts, twists and bends around a level, with a little noise at each pillar."""
    random, years = np.random.default_rng(seed), np.array(list(tenors.values()))
    shapes = np.array(
        [0.5 + 0.5 * (1 - np.exp(-years)), np.exp(-years / 3) - 0.4, years / 2 * np.exp(-years / 2) - 0.2]
    )
    moves = random.normal(0, [0.014, 0.008, 0.008], (len(DAYS), 3)) @ shapes + random.normal(
        0, 0.001, (len(DAYS), len(years))
    )
    logs = moves.cumsum(axis=0)
    return pd.DataFrame(level * (1 + 0.01 * years) * np.exp(logs - logs[-1]), DAYS, list(tenors)).round(7)


def _gilts(path):
    sheet = pd.read_excel(path, "4. spot curve", header=3, index_col=0, engine="calamine")
    sheet = sheet[pd.to_datetime(sheet.index, errors="coerce", format="ISO8601").notna()]
    pillars = {f"{years}Y": sheet[years] for years in (1, 2, 3, 5, 7, 10)}
    return pd.DataFrame(pillars, dtype=float).set_axis(pd.to_datetime(sheet.index)).dropna() / 100


def load(client):
    """Returns each currency's curve."""
    shipped = files("riskwell_server.demo") / "data"
    client.import_market(shipped / "us-treasury.csv.gz", shipped / "ecb-rates.csv.gz")
    curves = {"USD": "USD.UST"}
    if folder := os.environ.get("RISKWELL_REAL_DATA"):
        data = Path(folder)
        client.import_market(*data.glob("ecb/yc_spot_*.csv"), data / "japan_mof/jgbcme_all.csv")
        gilts = _gilts(data / "bank_of_england/glc_nominal_daily_2016_2024.xlsx")
        import_frame(client, gilts, kind="curve", id="GBP.GILT", currency="GBP", quote="zero", unit="fraction")
        curves |= {"EUR": "EUR.AAA", "GBP": "GBP.GILT", "JPY": "JPY.JGB"}
    for seed, (currency, level) in enumerate(LEVELS.items()):
        if currency not in curves:
            curves[currency] = f"DEMO.{currency}"
            options = {"id": curves[currency], "currency": currency, "quote": "zero", "unit": "fraction"}
            import_frame(client, generated_curve(level, seed), kind="curve", **options)
    return curves


def months_on(count):
    """Counted from the day after the run, so that no rate has been set."""
    return (DATE + pd.DateOffset(days=1) + pd.DateOffset(months=count)).date()
