"""Swaps, bonds and options on the demo's market."""

import numpy as np


def instruments(count):
    random, today = np.random.default_rng(0), np.datetime64("2024-09-24")
    for number in range(count):
        start, end = (str(today + int(days)) for days in (random.integers(5, 365), random.integers(730, 10_950)))
        rate = round(random.uniform(0.01, 0.06), 4)
        row = {"id": f"I{number}", "currency": "USD", "curve": "USD.UST"}
        if number % 10 < 6:
            yield row | {"type": "swap", "start": start, "maturity": end, "fixed_rate": rate, "side": "pay"}
        elif number % 10 < 9:
            yield row | {"type": "bond", "issue_date": "2020-01-15", "maturity": end, "coupon": rate}
        else:
            put = {"right": "put", "strike": round(5700 * random.uniform(0.8, 1.2)), "expiry": start}
            yield row | {"type": "option", "underlying": "DEMO.US.INDEX", "vol": "DEMO.US.VOL"} | put
