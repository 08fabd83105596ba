import os
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.processes import NOT_ROOT, free_port


@pytest.fixture
def postgres():
    """A server of the test's own, which it may crash. Yields its address, and a way to run pg_ctl."""
    if not (found := sorted(Path("/usr/lib/postgresql").glob("*/bin"))):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("PostgreSQL is not installed")
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        Path(folder).chmod(0o777)
        port = free_port()

        def run(program, *arguments):
            command = [f"{found[-1]}/{program}", "-D", f"{folder}/data", *arguments]
            subprocess.run(command, user=NOT_ROOT, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        def control(*arguments):
            run("pg_ctl", "-w", "-l", f"{folder}/log", "-o", f"-h 127.0.0.1 -p {port} -k {folder}", *arguments)

        run("initdb", "-U", "onwing", "-A", "trust", "-E", "UTF8", "--no-sync")
        control("start")
        yield f"postgres://onwing@127.0.0.1:{port}/postgres", control
        control("stop", "-m", "immediate")
