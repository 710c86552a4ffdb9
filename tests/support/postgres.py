"""A throwaway Postgres, from the programs that are installed on the machine."""

import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

MISSING = "Postgres is not installed: install `postgresql` from Debian or conda-forge, or put its `initdb` on PATH."


def programs():
    """The folder of the server's programs, or None. Debian keeps them off PATH."""
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin"), key=lambda folder: -float(folder.parent.name))
    for folder in [*os.get_exec_path(), *debian]:
        initdb = shutil.which("initdb", path=folder)
        # libpq's packages bring `initdb` without the server.
        if initdb and shutil.which("postgres", path=(found := Path(initdb).resolve().parent)):
            return found
    return None


class Postgres:
    """It trusts whoever connects, and so listens only on a socket in its own private folder."""

    def __init__(self, folder):
        self.programs, self.folder, self.data = programs(), folder, folder / "data"
        assert self.programs, MISSING
        self.account = {}
        if hasattr(os, "geteuid") and os.geteuid() == 0:  # Postgres refuses to run as root
            import pwd

            nobody = pwd.getpwnam("nobody")
            os.chown(folder, nobody.pw_uid, nobody.pw_gid)
            self.account = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        self._run("initdb", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync")
        with (self.data / "postgresql.conf").open("a") as settings:
            settings.write(f"listen_addresses = ''\nunix_socket_directories = '{folder.as_posix()}'\n")

    def url(self, database="postgres"):
        return f"postgresql://postgres@/{database}?host={quote(self.folder.as_posix())}"

    def start(self):
        self._run("pg_ctl", "start", "--wait")

    def crash(self):
        self._run("pg_ctl", "stop", "--wait", "--mode=immediate")

    def _run(self, program, *arguments):
        """Output goes to a file: the server would hold a pipe open."""
        command, log = [self.programs / program, "--pgdata", self.data, *arguments], self.folder / "log"
        with log.open("a") as output:
            done = subprocess.run(command, cwd=self.folder, stdout=output, stderr=output, **self.account)
        assert done.returncode == 0, log.read_text(errors="replace")[-2000:]


@contextmanager
def running_postgres():
    """It inherits this process's cores."""
    with TemporaryDirectory(prefix="riskwell-pg-") as folder:  # short, as a socket's path must be
        server = Postgres(Path(folder))
        server.start()
        try:
            yield server
        finally:
            server.crash()
