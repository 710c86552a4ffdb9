"""Each recorded version's database opens whole, and all that it offered is still offered."""

import json
import lzma

import pytest

from riskwell import Client
from riskwell_server.host import embed
from tests.compatibility.record import FIXTURES, contents
from tests.compatibility.surface import surface
from tests.support.processes import riskwell

recorded = pytest.mark.parametrize("folder", sorted(FIXTURES.iterdir()), ids=lambda folder: folder.name)


def within(old, new):
    """Later versions may add keys."""
    if isinstance(old, dict):
        return {key: within(value, new[key]) for key, value in old.items()}
    if isinstance(old, list):
        return [within(*pair) for pair in zip(old, new, strict=True)]
    return pytest.approx(new, rel=1e-9) if isinstance(new, float) else new


@recorded
@pytest.mark.parametrize("place", ["sqlite", "postgres"])
def test_the_database_opens_whole_and_can_be_worked_on(folder, place, request, tmp_path):
    (file := tmp_path / "old.db").write_bytes(lzma.decompress((folder / "database.db.xz").read_bytes()))
    url, old = f"sqlite:///{file}", json.loads((folder / "contents.json").read_text())
    if place == "postgres":
        riskwell("restore", file, RISKWELL_DATABASE_URL=(url := request.getfixturevalue("postgres_url")))
    with Client(transport=embed(url)) as client:
        assert old == within(old, contents(client))
        client.run(lookback=200)
        assert client.report("book")["var"] == pytest.approx(old["reports"][0]["var"], rel=1e-9)


@recorded
def test_the_public_surface_is_still_offered(folder, sqlite_url):
    old, new = set((folder / "surface.txt").read_text().splitlines()), set(surface(sqlite_url))
    assert not {line for line in old - new if not line.startswith("needs ")}
    demands = {line.removeprefix("needs ") for line in new - old if line.startswith("needs ")}
    assert not {line for line in demands if line.partition(" | ")[0] in old}
