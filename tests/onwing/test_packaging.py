import os
import re
import shutil
import subprocess
import sys
import zipfile

from tests.processes import ROOT, Site


def test_a_wheel_serves_the_demo_with_styles_and_charts(tmp_path, demo_folder):
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT], check=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(installed := tmp_path / "installed")
    assert {path.name for path in installed.iterdir() if "-" not in path.name} == {
        "onwing",
        "planning",
        "analytics",
        "fleet",
    }

    site = Site(tmp_path / "empty", (sys.executable, "-m", "onwing"), DATABASE_URL="", PYTHONPATH=os.fspath(installed))
    shutil.copytree(demo_folder, site.folder / "data")
    try:
        assert site.python("from django.conf import settings; print(settings.ASSETS)") == str(installed / "onwing")
        page = site.start("demo", "--no-worker").request("", "GET", "/login/").text
        assets = set(re.findall(r'"(/static/[^"]+)"', page))
        assert {"/static/onwing/site.css", "/static/plotly/plotly.min.js"} <= assets
        assert {site.request("", "GET", asset).status_code for asset in assets} == {200}
    finally:
        site.close()
