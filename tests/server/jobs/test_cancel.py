"""A cancel and the publishing of a run exclude each other."""

from contextlib import closing

import pytest

from riskwell_server.jobs.work import Stopped
from riskwell_server.jobs.workers import Workers
from riskwell_server.runs.execute import execute
from riskwell_server.store import jobs
from riskwell_server.store.database import Database
from riskwell_shared.wire import RunRequest
from tests.support import world


def test_a_run_is_either_cancelled_or_published(empty, sqlite_url, tmp_path):
    world.load(empty, tmp_path)
    with closing(Database(sqlite_url)) as database:

        def new_job():
            with database.write() as connection:
                jobs.update(connection, job := jobs.create(connection, "run", "a", "a", "1").id, status="running")
            return job

        def cancel(job):
            with database.write() as connection:
                jobs.cancel(connection, job)
                return jobs.is_to_stop(connection, job)

        early, late = new_job(), new_job()
        with pytest.raises(Stopped):
            execute(database, RunRequest(), lambda *_: None, Workers(), early, lambda run: cancel(early))
        assert empty.runs() == []
        execute(database, RunRequest(), lambda *_: None, Workers(), late)
        assert (cancel(late), len(empty.runs())) == (False, 1)
