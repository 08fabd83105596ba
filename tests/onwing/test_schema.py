import os
import subprocess
import sys
from pathlib import Path

from tests.support import command

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


def test_the_schema_is_valid_and_complete(tmp_path):
    command("spectacular", "--validate", "--fail-on-warn", "--file", tmp_path / "schema.yml")
    assert all(
        f"/api/v1/{name}/:" in (tmp_path / "schema.yml").read_text() for name in ("removals", "runs", "recommendations")
    )


def test_schemathesis_finds_no_server_error_and_no_reply_outside_the_schema(site, demo_folder):
    """Set SCHEMATHESIS_PHASES=coverage,fuzzing and SCHEMATHESIS_EXAMPLES=50 for a longer search."""
    site.run("restore", demo_folder / "demo/onwing.sqlite3")
    token = site.token("tester", "admin")
    site.start("serve", "--no-worker")
    options = {
        "--header": f"Authorization: Token {token}",
        "--url": site.url,
        "--request-timeout": "120",
        "--checks": CHECKS,
        "--phases": os.environ.get("SCHEMATHESIS_PHASES", "fuzzing"),
        "--max-examples": os.environ.get("SCHEMATHESIS_EXAMPLES", "4"),
        "--seed": "1",
        "--suppress-health-check": "all",
    }
    # Random ids would find no record. Neither the user nor the token is the one that the tester relies on.
    spare = site.api(token, "tokens/", {})[1]["token_key"]
    (site.folder / "schemathesis.toml").write_text(f'[parameters]\n"path.id" = 1\n"path.token_key" = "{spare}"\n')
    # Fetched here, since Schemathesis gives a busy machine only ten seconds for that.
    (site.folder / "schema.yml").write_bytes(site.request(token, "GET", "/api/v1/schema/").content)
    program = [Path(sys.executable).with_name("schemathesis"), "run", "schema.yml"]
    arguments = [f"{name}={value}" for name, value in options.items()]
    done = subprocess.run(
        [*program, *arguments],
        cwd=site.folder,
        env=os.environ | {"no_proxy": "127.0.0.1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-20_000:] + done.stderr + site.processes[0].log.read_text()[-10_000:]
    assert site.api(token, "users/")[0] == 200
