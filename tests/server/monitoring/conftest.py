import pytest

from tests.support import fortnight


@pytest.fixture
def desk(empty, tmp_path):
    fortnight.load(empty, tmp_path)
    return empty


@pytest.fixture
def week(client, tmp_path, write):
    """Small on the first two dates, large and in breach on the next two, and small again on the fifth."""
    fortnight.load(client, tmp_path)
    for date, positions in zip(
        fortnight.DAYS, [fortnight.SMALL] * 2 + [fortnight.LARGE] * 2 + [fortnight.SMALL], strict=False
    ):
        fortnight.hold(client, positions, date)
        if date == fortnight.DAYS[0]:
            fortnight.limit(client, write, fortnight.between(), date)
        fortnight.run(client, date)
    return client
