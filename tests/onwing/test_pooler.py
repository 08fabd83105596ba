"""PostgreSQL through a real pgbouncer, with its default settings but for the mode and a small pool."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from tests.processes import NOT_ROOT, Site, free_port, listens, wait_for

PASSWORD = "p@ss/w:rd#%41"
SETTINGS = """
[databases]
* = host=127.0.0.1 port={server_port}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = users.txt
pool_mode = transaction
default_pool_size = 4
server_round_robin = 1
"""


@pytest.fixture
def pooler(postgres, monkeypatch):
    if not (program := shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("pgbouncer is not installed")
    # As compose.yaml gives it.
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    port = free_port()
    with tempfile.TemporaryDirectory(dir="/tmp") as name:
        (folder := Path(name)).chmod(0o755)
        (folder / "users.txt").write_text(f'"onwing" "{PASSWORD}"\n')
        (folder / "pooler.ini").write_text(SETTINGS.format(server_port=urlsplit(postgres[0]).port, port=port))
        with subprocess.Popen([program, "--quiet", "pooler.ini"], user=NOT_ROOT, cwd=folder) as process:
            try:
                wait_for(lambda: listens(port), 10)
                yield f"postgres://onwing@127.0.0.1:{port}/postgres"
            finally:
                process.kill()


def test_a_days_work_goes_through_a_pool_of_transactions(pooler, tmp_path):
    site = Site(tmp_path, DATABASE_URL=pooler)
    try:
        together = [site.spawn("add_user", name, "--role", "reliability", "--token") for name in "ab"]
        assert [process.wait(200) for process in together] == [0, 0], together[0].log.read_text()
        token = together[0].log.read_text().split()[-1]
        site.start()
        rows = "".join(f"PUMP,{n},2020-01-01,U,{500 + n % 400}\n" for n in range(2500))
        upload = site.upload(token, "removals", f"pn,sn,red,tty,tsi\n{rows}")
        wait_for(lambda: site.api(token, f"imports/{upload['id']}/")[1]["state"] == "imported")
        run = site.api(token, "runs/", {"method": "life", "part": "PUMP"})[1]["id"]
        wait_for(lambda: site.api(token, f"runs/{run}/")[1]["status"] == "finished")
        # More rows than one fetch brings, so a cursor on the server would be lost on the way.
        assert site.request(token, "GET", "/api/v1/removals/export/?type=csv").text.count("\n") == 2501
        assert "2,500 removals" in site.run("backup", "copy").stdout
        assert site.health() == {"database": "ok", "work": "ok"}
    finally:
        site.close()
