import re
import subprocess
import sys

from tests.processes import ROOT


def test_the_walk_through_runs_as_written(site):
    site.start()
    commands = "\n".join(re.findall(r"```sh\n(.*?)```", (ROOT / "docs/api.md").read_text(), re.S))
    script = f'set -euo pipefail\nonwing() {{ "{sys.executable}" "{ROOT}/manage.py" "$@"; }}\n{commands}'
    environment = site.environment | {"ONWING": site.url, "no_proxy": "127.0.0.1"}
    done = subprocess.run(
        ["bash", "-c", script], cwd=site.folder, env=environment, capture_output=True, text=True, timeout=180
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr

    (part,) = site.api(site.token("reader", "viewer"), "parts/")[1]["results"]
    assert (part["description"], part["interval"] > 0) == ("Fuel pump", True)
    assert len((site.folder / "removals.csv").read_text().splitlines()) == 1 + 31
