"""Series share a table of moves only if every scenario treats them alike."""

import numpy as np

from riskwell_server.scenarios.shocks import Shock, ShockSet, moves_in
from tests.oracle.market import TODAY, Source, history, weekdays_to


def test_a_name_a_pattern_or_a_level_sets_a_series_apart():
    days = weekdays_to(TODAY, 30)
    series = [history(name, "price", days, {"": 50.0}, "USD") for name in ("A", "B", "NAMED", "BANK.X", "BANK.Y")]
    series += [history(f"OIL{level}", "price", days, {"": level}, "USD", rate_like=True) for level in (10, 20)]
    series += [history(name, "curve", days, {"1Y": 0.02, "5Y": 0.03}, "USD") for name in ("C", "D")]
    market = Source(series).market()
    sets = [
        ShockSet("one", [Shock("kind=price", -0.5), Shock("NAMED", 0.3), Shock("D:5Y", 0.01)]),
        ShockSet("other", [Shock("BANK.*", -0.4), Shock("kind=curve", 0.02)]),
    ]
    found = moves_in(sets, [market.factor(item.series.id, item.series.kind) for item in series])
    plain, bank = [[-0.5, np.nan]], [[-0.5, -0.4]]
    expected = {"A": plain, "B": plain, "NAMED": [[0.3, np.nan]], "BANK.X": bank, "BANK.Y": bank}
    expected |= {"OIL10": [[-5, np.nan]], "OIL20": [[-10, np.nan]]}
    expected |= {"C": [[np.nan, 0.02], [np.nan, 0.02]], "D": [[np.nan, 0.02], [0.01, 0.02]]}
    np.testing.assert_equal(found, expected)
    assert found["A"] is found["B"]
