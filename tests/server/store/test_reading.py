"""Reading neither makes nor alters a database, and another program's is refused."""

import lzma
import os
import shutil
import sqlite3
import stat
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from uuid import uuid4

import httpx
import psycopg
import pytest

from riskwell import Client, InputError, NotFoundError, Portfolio, UnavailableError
from riskwell_server import host
from riskwell_server.host import embed
from riskwell_server.store import backup
from riskwell_server.store.database import Database
from riskwell_server.store.migrate import HEAD, format_of
from tests.server.store.test_upgrade import RELEASE, released, rows  # noqa: F401
from tests.support import world
from tests.support.capped import capped
from tests.support.processes import riskwell

BOOK = Portfolio({"ACME": 1}, "USD")


def files(folder):
    return {str(path): path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


def sql(url, *statements):
    with psycopg.connect(url, autocommit=True) as connection:
        return [connection.execute(statement) for statement in statements][-1]


@pytest.fixture
def at(monkeypatch):
    return lambda url: monkeypatch.setenv("RISKWELL_DATABASE_URL", url)


@pytest.mark.slow
@pytest.mark.parametrize("place", ["sqlite", "postgres"])
def test_a_missing_database_answers_as_an_empty_one_until_the_first_change(place, request, tmp_path):
    url = f"sqlite:///{tmp_path}/no/folder.db" if place == "sqlite" else request.getfixturevalue("postgres_url")
    with Client(transport=embed(url)) as reader, Client(transport=embed(url)) as writer:
        assert (reader.runs(), reader.tokens(), reader.audit(), writer.prune(1, dry_run=True)) == ([], [], [], [])
        with pytest.raises(NotFoundError):
            reader.backtest("book", "2024-06-03", "2024-06-10")
        assert not files(tmp_path)
        assert place == "sqlite" or not rows(url)
        writer.save_portfolio("book", BOOK)
        assert reader.portfolio("book").positions == BOOK.positions


def test_only_a_route_that_has_dry_runs_leaves_the_database_unmade(sqlite_url, tmp_path):
    with httpx.Client(transport=embed(sqlite_url), base_url="http://localhost/v1") as http:
        assert http.get("jobs/1").status_code == 404
        tried = http.post("imports/portfolio?name=a&currency=USD&dry_run=true", content="instrument,quantity\nA,1")
        assert (tried.status_code, files(tmp_path)) == (200, {})
        http.put("portfolios/a?dry_run=true", json={"currency": "USD", "positions": BOOK.positions})
    assert len(rows(sqlite_url)["portfolios"]) == 1


@pytest.mark.slow
def test_commands_that_read_leave_nothing(tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    here = {"RISKWELL_DATABASE_URL": f"sqlite:///{tmp_path}/no/such.db", "TMPDIR": str(scratch)}
    riskwell("list", "runs", **here)
    riskwell("limits", status=1, **here)
    assert files(tmp_path) == {str(scratch): False}


FOREIGN = {
    "tables": "CREATE TABLE customers (name text)",
    "runs": "CREATE TABLE runs (id int)",
    "alembic": f"CREATE TABLE alembic_version AS SELECT '{HEAD}' AS version_num",
    "wal": "PRAGMA journal_mode = WAL; CREATE TABLE customers (name text)",
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", [*FOREIGN, "text", "killed"])
def test_a_foreign_file_is_refused_and_left_as_it_was(kind, tmp_path, at):
    (folder := tmp_path / "theirs").mkdir()
    with closing(sqlite3.connect(tmp_path / "other.db")) as connection:
        connection.executescript(FOREIGN.get(kind, FOREIGN["wal"]))
        for path in tmp_path.glob("other.db*") if kind == "killed" else ():
            shutil.copy(path, folder)
    if kind != "killed":
        (folder / "other.db").write_bytes(b"words" * 99 if kind == "text" else (tmp_path / "other.db").read_bytes())
    before = files(folder)
    at(f"sqlite:///{folder}/other.db")
    (good := tmp_path / "good.db").write_bytes(lzma.decompress((RELEASE / "database.db.xz").read_bytes()))
    commands = [embed, host.migrate, host.demo_database, lambda: host.serve("127.0.0.1", 0, None, print)]
    commands += [lambda: host.back_up(folder / "copy.db"), *[lambda: host.restore(good)] * (kind == "tables")]
    for command in commands:
        with pytest.raises(UnavailableError, match="not a database" if kind == "text" else "another program's"):
            command()
    index = {f"{folder}/other.db-shm": None} if kind == "killed" else {}  # which any reader builds anew
    assert files(folder) | index == before | index


@pytest.mark.slow
def test_a_shared_schema_takes_an_explicit_migration(postgres_url, at):
    sql(postgres_url, FOREIGN["tables"])
    at(postgres_url)
    with pytest.raises(UnavailableError, match=r"customers.*riskwell migrate"):
        embed()
    assert list(rows(postgres_url)) == ["customers"]
    host.migrate()
    with Client() as client:
        assert client.save_portfolio("book", BOOK).positions == 1


@pytest.mark.slow
def test_the_first_releases_database_is_read_from_a_copy_until_a_change(released, caplog):  # noqa: F811
    before = rows(released)
    with Client(transport=embed(released)) as client, closing(Database(released)) as database:
        assert client.report("book")["var"] == pytest.approx(client.history("book")[-1]["var"])
        assert rows(released) == before
        assert "riskwell migrate" in caplog.text
        with database.write() as connection:  # as the release's own server would
            connection.exec_driver_sql("UPDATE portfolios SET name = 'renamed'")
            connection.exec_driver_sql("INSERT INTO versions VALUES (999, 'change', '2024-06-12 00:00:00')")
        assert [entry.name for entry in client.portfolios()] == ["renamed"]
        client.save_portfolio("other", BOOK)
        assert client.run(lookback=200).priced
        assert format_of(database) == HEAD


def test_a_change_upgrades_the_first_releases_database_without_a_copy(tmp_path, caplog):
    (file := tmp_path / "old.db").write_bytes(lzma.decompress((RELEASE / "database.db.xz").read_bytes()))
    with Client(transport=embed(f"sqlite:///{file}")) as client, closing(Database(file)) as database:
        client.create_token("ops", "admin")
        assert (format_of(database), "temporary copy" in caplog.text) == (HEAD, False)


def test_the_demo_takes_a_missing_database(sqlite_url, at):
    at(sqlite_url)
    assert host.demo_database() == sqlite_url


def without_rights(url):
    with Client(transport=embed(url)) as client:
        answers = client.report(BOOK)["var"], client.report(BOOK, method="monte-carlo")["var"], len(client.runs())
        with pytest.raises(UnavailableError) as caught:
            client.save_portfolio("book", BOOK)
        return *answers, str(caught.value)


def without_privileges(url):
    """Root would pass every check of a file's mode, but for these capabilities."""
    if os.geteuid() == 0:
        import ctypes

        libc, header, sets = ctypes.CDLL(None), (ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)()
        assert libc.capset(header, sets) == 0
    return without_rights(url)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="it gives up Linux's capabilities")
@pytest.mark.parametrize("modes", [(0o444, 0o755), (0o644, 0o555)])
def test_a_read_only_file_is_read(modes, published, published_url, tmp_path):
    (folder := tmp_path / "kept").mkdir()
    with closing(Database(published_url)) as database:
        backup.back_up(database, file := folder / "kept.db")
    file.chmod(modes[0])
    folder.chmod(modes[1])
    before = files(folder)
    var, simulated, runs, refusal = capped(without_privileges, f"sqlite:///{file}")
    assert (var, runs) == (published.report(BOOK)["var"], 1)
    assert simulated == pytest.approx(var, rel=0.3)
    assert "readonly" in refusal
    assert files(folder) == before


@pytest.fixture
def role(postgres_url):
    sql(postgres_url, f"CREATE ROLE {(name := f'role_{uuid4().hex}')} LOGIN")
    return name, postgres_url.replace("postgres@", f"{name}@")


def granted(owner, command):
    """Runs what the refusal says, and tells what that was."""
    with pytest.raises(UnavailableError) as caught:
        command()
    sql(owner, grant := str(caught.value).partition("run: ")[2].rpartition(";")[0])
    return grant


@pytest.mark.slow
def test_a_new_role_is_told_the_grant_that_it_needs(postgres_url, role):
    (name, url), database = role, sql(postgres_url, "SELECT current_database()").fetchone()[0]
    sql(postgres_url, f"GRANT ALL ON DATABASE {database} TO {name}", "REVOKE CREATE ON SCHEMA public FROM PUBLIC")
    (line,) = riskwell("migrate", status=1, RISKWELL_DATABASE_URL=url).stderr.splitlines()
    grant = f"GRANT USAGE, CREATE ON SCHEMA public TO {name};"
    assert line.endswith(grant)
    sql(postgres_url, grant)
    riskwell("migrate", RISKWELL_DATABASE_URL=url)


@pytest.mark.slow
def test_each_missing_privilege_is_named_and_a_reader_needs_only_select(postgres_url, role, tmp_path):
    (name, url), database = role, sql(postgres_url, "SELECT current_database()").fetchone()[0]
    with Client(transport=embed(postgres_url)) as client:
        world.load(client, tmp_path)
        client.run()
        var = client.report(BOOK)["var"]
    sql(postgres_url, f"REVOKE ALL ON DATABASE {database} FROM PUBLIC", "REVOKE ALL ON SCHEMA public FROM PUBLIC")
    assert "GRANT CONNECT" in granted(postgres_url, lambda: embed(url))
    assert "ON SCHEMA public" in granted(postgres_url, lambda: embed(url))
    sql(postgres_url, f"GRANT SELECT ON ALL TABLES IN SCHEMA public TO {name}")
    assert without_rights(url)[0] == var
    with Client(transport=embed(url)) as client:
        assert "ALL SEQUENCES" in granted(postgres_url, lambda: client.save_portfolio("book", BOOK))
        client.save_portfolio("book", BOOK)
        client.run()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Risk%20Backups", "what? #1 & 100%"])
def test_a_backup_works_in_any_folder_and_leaves_out_simulations(name, empty, sqlite_url, tmp_path, at, monkeypatch):
    world.load(empty, tmp_path)
    empty.run()
    var = empty.report(BOOK, method="monte-carlo")["var"]
    with TemporaryDirectory() as parent:
        (folder := Path(parent, name)).mkdir()
        at(sqlite_url)
        modes, copy = set(), backup._copy

        def watched(*arguments):
            copy(*arguments)
            modes.update(stat.S_IMODE(path.stat().st_mode) & 0o077 for path in folder.rglob("*"))

        monkeypatch.setattr(backup, "_copy", watched)
        host.back_up(folder / "copy.db")
        at(f"sqlite:///{folder}/new.db")
        host.restore(folder / "copy.db")
        assert modes == {0}
        assert set(files(parent)) == {str(folder), f"{folder}/copy.db", f"{folder}/new.db"}
        assert rows(sqlite_url)["simulated"]
        assert not rows(f"sqlite:///{folder}/copy.db")["simulated"]
        with Client() as restored:
            assert restored.report(BOOK, method="monte-carlo")["var"] == var


def test_a_backup_or_a_restore_that_fails_leaves_nothing(tmp_path, at, write):
    at(f"sqlite:///{tmp_path}/riskwell.db")
    with pytest.raises(InputError, match="no backup"):
        host.restore(write("words"))
    assert set(files(tmp_path)) == {f"{tmp_path}/file.csv"}
    host.migrate()
    with closing(sqlite3.connect(tmp_path / "riskwell.db")) as connection:
        connection.execute("DROP TABLE tokens")
    with pytest.raises(UnavailableError, match="tokens"):
        host.back_up(tmp_path / "copy.db")
    assert set(files(tmp_path)) == {f"{tmp_path}/file.csv", f"{tmp_path}/riskwell.db"}
