from contextlib import closing
from datetime import date
from tempfile import TemporaryDirectory

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from riskwell_server.market.series import Declaration, Quotes
from riskwell_server.store import market
from riskwell_server.store.database import Database
from riskwell_server.store.migrate import migrate

SERIES = Declaration("X", "price", "USD", rate_like=True)
FIRST, LAST = ((day - date(1970, 1, 1)).days for day in (date(1800, 1, 1), date(2199, 12, 31)))
# Few days, so that imports overlap: at both ends, at a new year, and where a day's low 16 bits wrap.
DAYS = st.sampled_from(
    [FIRST, LAST, *(middle + step for middle in (0, 19_723, 2**15, 2**16) for step in (-2, -1, 0, 1))]
)
VALUES = st.sampled_from([1.0, 2.0]) | st.floats(allow_nan=False, allow_infinity=False)


@given(st.lists(st.dictionaries(DAYS, VALUES, min_size=1), min_size=1, max_size=5))
def test_each_version_reads_as_a_dictionary_of_the_imports_up_to_it(imports):
    with TemporaryDirectory() as folder, closing(Database(f"sqlite:///{folder}/market.db")) as database:
        migrate(database)
        held, stood = {}, {}
        for quoted in imports:
            days = sorted(quoted)
            incoming = Quotes(SERIES, "", np.array(days), np.array([quoted[day] for day in days]))
            with database.revise("import") as (connection, version):
                counts = market.save(connection, version, [incoming])
            assert counts["added"] == len(quoted.keys() - held.keys())
            assert counts["changed"] == sum(held.get(day, value) != value for day, value in quoted.items())
            stood[version] = held = held | quoted
        for version, expected in stood.items():
            history = market.StoredMarket(database, version).load(["X"], FIRST + 7, LAST)["X"]
            assert list(zip(history.days, history.values[0], strict=True)) == sorted(expected.items())
        with database.read() as connection:
            assert market.quoted_span(connection, LAST) == (min(held), max(held))
