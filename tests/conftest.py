import os
import subprocess
from pathlib import Path
from uuid import uuid4

import psycopg
import pytest
from hypothesis import settings

from riskwell import Client
from riskwell_server.host import embed
from tests.support import world
from tests.support.postgres import MISSING, programs, running_postgres
from tests.support.processes import environment

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--require-postgres", action="store_true", help="fail, and do not skip, if it is not installed")


def pytest_configure(config):
    if config.getoption("--require-postgres") and not programs():
        raise pytest.UsageError(MISSING)


def pytest_terminal_summary(terminalreporter):
    if not programs():
        terminalreporter.write_line(f"The tests on Postgres were skipped. {MISSING}", yellow=True, bold=True)


@pytest.fixture(scope="session", autouse=True)
def away_from_the_users_data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("home")
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("RISKWELL_") and name != "RISKWELL_REAL_DATA"]:
            patch.delenv(name)
        patch.setenv("RISKWELL_DATABASE_URL", f"sqlite:///{folder}/default.db")
        patch.setenv("RISKWELL_CACHE", str(folder / "cache"))
        patch.setenv("NO_PROXY", "127.0.0.1")
        yield


@pytest.fixture(scope="session")
def postgres():
    if not programs():
        pytest.skip(MISSING)
    with running_postgres() as server:
        yield server


@pytest.fixture
def new_postgres(postgres):
    def make():
        name = f"test_{uuid4().hex}"
        with psycopg.connect(postgres.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return postgres.url(name)

    return make


@pytest.fixture
def postgres_url(new_postgres):
    return new_postgres()


@pytest.fixture
def sqlite_url(tmp_path):
    return f"sqlite:///{tmp_path}/riskwell.db"


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request):
    return request.getfixturevalue(f"{request.param}_url")


@pytest.fixture
def client(database_url):
    """An empty service, on each database in turn."""
    with Client(transport=embed(database_url)) as opened:
        yield opened


@pytest.fixture
def empty(sqlite_url):
    """An empty service, for tests in which the database plays no part."""
    with Client(transport=embed(sqlite_url)) as opened:
        yield opened


@pytest.fixture(scope="session")
def published_url(tmp_path_factory):
    folder = tmp_path_factory.mktemp("world")
    with Client(transport=embed(url := f"sqlite:///{folder}/world.db")) as opened:
        world.load(opened, folder)
        opened.run()
    return url


@pytest.fixture(scope="session")
def published(published_url):
    """The small world after one run. Tests must not change it."""
    with Client(transport=embed(published_url)) as opened:
        yield opened


@pytest.fixture(scope="module")
def sdk(url):
    """A client of the database that a module's own fixture `url` has filled."""
    with Client(transport=embed(url)) as client:
        yield client


@pytest.fixture
def write(tmp_path):
    def to_file(text, name="file.csv"):
        (path := tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    return to_file


@pytest.fixture(scope="session")
def real_data():
    if not (folder := os.environ.get("RISKWELL_REAL_DATA")):
        pytest.skip("RISKWELL_REAL_DATA is not set")
    return Path(folder)


@pytest.fixture
def field_case(real_data, empty, sqlite_url):
    """Loads one of `cases/field` into the empty service and runs it. Gives its folder."""

    def load(name):
        folder = real_data.parent / "cases/field" / name
        subprocess.run(["sh", folder / "load"], env=environment(RISKWELL_DATABASE_URL=sqlite_url), check=True)
        empty.run()
        return folder

    return load
