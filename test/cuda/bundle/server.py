"""The bundle's PostgreSQL, running in a temporary directory and reachable only through it."""

import os
import pwd
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from connection import Connection

BUNDLE = Path(__file__).resolve().parents[3]


class Server:
    def __init__(self, directory: Path) -> None:
        # A copy, because the server's user may be unable to read the bundle where it lies.
        shutil.copytree(BUNDLE / "server", directory / "server", symlinks=True)
        for path in [directory, *directory.rglob("*")]:
            if not path.is_symlink():
                path.chmod(0o755)
        self.programs = (directory / "server/bin").resolve()
        self.modules = (directory / "server/modules").resolve()
        self.home = directory / "run"
        self.home.mkdir(mode=0o700)
        self.log = self.home / "server.log"
        # The server looks for time zones beside its data directory.
        (self.home / "zoneinfo").symlink_to(directory / "server/zoneinfo")
        self.user = {}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root
            nobody = pwd.getpwnam("nobody")
            os.chown(self.home, nobody.pw_uid, nobody.pw_gid)
            self.user = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}

    def call(self, program: str, *arguments: str) -> None:
        own = {"HOME": str(self.home), "PGDATA": str(self.home / "data"), "TZ": "GMT"}
        subprocess.run(
            [self.programs / program, *arguments],
            cwd=self.home,
            env={**os.environ, **own, "LC_ALL": "C"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            check=True,
            **self.user,
        )

    def aim_clients(self) -> None:
        for name in [name for name in os.environ if name.startswith("PG")]:
            del os.environ[name]
        os.environ.update(PGHOST=str(self.home), PGUSER="postgres", PGDATABASE="postgres")
        os.environ["PATH"] = f"{self.programs}:{os.environ['PATH']}"

    def start(self, settings: dict[str, object]) -> None:
        self.call("initdb", "--username=postgres", "--auth=trust", "--no-sync", "--encoding=UTF8")
        always = {"listen_addresses": "", "unix_socket_directories": self.home, "fsync": "off"}
        always |= {"jit": "off", "autovacuum": "off", "bgwriter_lru_maxpages": 0}
        with (self.home / "data/postgresql.conf").open("a") as file:
            file.writelines(f"{name} = '{value}'\n" for name, value in (always | settings).items())
        self.call("pg_ctl", "start", f"--log={self.log}")
        with Connection() as connection:
            connection.execute("CREATE EXTENSION plwah")


@contextmanager
def running_server(settings: dict[str, object], kept_log: Path) -> Iterator[Server]:
    with TemporaryDirectory(prefix="plwah.") as directory:
        server = Server(Path(directory))
        server.aim_clients()
        try:
            server.start(settings)
            yield server
        finally:
            if (server.home / "data/postmaster.pid").exists():
                server.call("pg_ctl", "stop", "--mode=immediate")
            if server.log.exists():
                shutil.copyfile(server.log, kept_log)
