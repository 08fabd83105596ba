"""A real installation: its own database, web server and worker, on this machine's loopback."""

import os
import re
import socket
import subprocess
import sys
import time
import uuid
from pathlib import Path

import psycopg
import requests

ROOT = Path(__file__).resolve().parent.parent
# PostgreSQL and pgbouncer refuse to run as root.
NOT_ROOT = "postgres" if os.geteuid() == 0 else None


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"Still waiting after {seconds} s"
        time.sleep(0.1)
    return found


class Site:
    """On PostgreSQL if the tests are, in a database made for it."""

    def __init__(self, folder, program=(sys.executable, str(ROOT / "manage.py")), **environment):
        self.folder, self.program, self.processes = folder, program, []
        folder.mkdir(exist_ok=True)
        self.environment = {name: value for name, value in os.environ.items() if name != "DJANGO_SETTINGS_MODULE"}
        self.environment |= {"ONWING_DATA_DIR": str(folder / "data"), "ONWING_WORKERS": "1"} | environment
        self.server = self.environment.get("DATABASE_URL")
        if self.server:
            self.database = f"onwing_{uuid.uuid4().hex}"
            with psycopg.connect(self.server, autocommit=True) as connection:
                connection.execute(f"CREATE DATABASE {self.database}")
            self.environment["DATABASE_URL"] = f"{self.server.rpartition('/')[0]}/{self.database}"

    def run(self, *arguments, check=True):
        done = subprocess.run(
            [*self.program, *map(str, arguments)], env=self.environment, cwd=self.folder, capture_output=True, text=True
        )
        assert not (check and done.returncode), done.stderr
        return done

    def python(self, code):
        return self.run("shell", "--no-imports", "-c", code).stdout.strip()

    def spawn(self, *arguments):
        log = self.folder / f"{len(self.processes)}.log"
        with log.open("w") as output:
            process = subprocess.Popen(
                [*self.program, *map(str, arguments)],
                env=self.environment,
                cwd=self.folder,
                stdout=output,
                stderr=output,
            )
        process.log = log
        self.processes.append(process)
        return process

    def start(self, *arguments, until="Press Ctrl+C"):
        process = self.spawn(*(arguments or ["serve"]), "--port", "0")
        wait_for(lambda: until in process.log.read_text() or process.poll() is not None, 400)
        printed = process.log.read_text()
        assert process.poll() is None, printed
        self.url = re.search(r"running at (\S+)/", printed)[1]
        self.passwords = dict(re.findall(r"(\w+) +password (\w+)", printed))
        return self

    def token(self, name, role):
        return self.run("add_user", name, "--role", role, "--token").stdout.split()[-1]

    def request(self, token, method, path, **options):
        with requests.Session() as session:
            session.trust_env = False  # never through a proxy
            headers = {"Authorization": f"Token {token}"}
            return session.request(method, self.url + path, headers=headers, timeout=60, **options)

    def api(self, token, path, body=None):
        """(status, JSON)"""
        reply = self.request(token, "GET" if body is None else "POST", f"/api/v1/{path}", json=body)
        return reply.status_code, reply.json() if reply.status_code < 500 else None

    def upload(self, token, kind, text):
        return self.request(
            token, "POST", "/api/v1/imports/", data={"kind": kind}, files={"file": ("a.csv", text)}
        ).json()

    def health(self):
        return self.request("", "GET", "/healthz").json()

    def close(self):
        for process in self.processes:
            process.terminate()
            process.wait(60)
        if self.server:
            with psycopg.connect(self.server, autocommit=True) as connection:
                connection.execute(f"DROP DATABASE {self.database} WITH (FORCE)")
