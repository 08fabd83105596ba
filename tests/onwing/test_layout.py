"""The rules of docs/architecture.md that no linter holds, and its promises about adding features."""

import ast
import re
import shutil
import sys
from collections import Counter

import pytest
from django.apps import apps

from fleet.common.wiring import Deferred
from fleet.compatibility.former_names import MODULES
from fleet.models import Job
from tests.processes import ROOT, Site
from tests.releases.surface import APPS, source_modules

SOURCE = dict(source_modules(ROOT))
LIVES = "pn,sn,ac,red,tty,tsi\n" + "".join(f"PUMP,{age},G-ABCD,2020-04-10,U,{age}\n" for age in (100, 200, 600))
# Written as for release 0.1.0, with its import paths and template names.
DROP_INS = {
    "analytics/analyses/count.py": """
from analytics.analysis import Analysis, ParameterForm
from analytics.datasets.lives import load_lives
analysis = Analysis("count", "Count", "", ParameterForm,
    lambda inputs, parameters, progress: {"headline": f"{inputs['count']} lives", "warnings": ["Counted."]},
    lambda result: [], from_records=lambda part, parameters: {"count": len(load_lives(part).used)})
""",
    "templates/analyses/count.html": 'Dropped in. {% include "parts/warnings.html" with warnings=result.warnings %}',
    "planning/pages/hello.py": """
from django.http import HttpResponse
from django.urls import path
from fleet.access import requires
urlpatterns = [path("hello/", requires("viewer")(lambda request: HttpResponse("Hello")), name="hello")]
""",
    "analytics/api/hello.py": """
from rest_framework import response, viewsets
class Hello(viewsets.ViewSet):
    def list(self, request):
        return response.Response("Hello, API")
routes = {"hello": Hello}
""",
    "planning/models/note.py": "from django.db import models\nclass Note(models.Model):\n    pass\n",
    "planning/advice/wash.py": "from planning.review import Advice\nadvice = Advice('wash', 'Wash', print)\n",
}
VISIT = """
from django.test import Client
from fleet.models import User
client = Client(headers={"host": "localhost"})
client.force_login(User.objects.create(username="e", role="reliability"), "django.contrib.auth.backends.ModelBackend")
"""


def test_no_two_classes_share_a_name():
    classes = Counter(node.name for tree in SOURCE.values() for node in tree.body if isinstance(node, ast.ClassDef))
    # Django finds each command by that name.
    assert {name for name, count in classes.items() if count > 1} == {"Command"}


def test_the_source_uses_no_former_module():
    former = MODULES.keys() - SOURCE.keys()
    for name, tree in SOURCE.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom):
                assert former.isdisjoint([node.module, *(f"{node.module}.{one.name}" for one in node.names)]), name


def test_every_function_that_an_app_wires_exists():
    paths = [path for file in ROOT.glob("*/apps.py") for path in re.findall(r'Deferred\("(.+?)"', file.read_text())]
    assert len(paths) > 10
    assert all(callable(Deferred(path).resolve()) for path in paths)
    assert all(model.worker.path in paths for model in apps.get_models() if issubclass(model, Job))


@pytest.fixture
def checkout(tmp_path):
    """Adds files to a copy of the source, and gives a site that runs that copy, with three failures of a pump."""

    def with_files(files):
        for folder in (*APPS, "templates", "static"):
            shutil.copytree(ROOT / folder, tmp_path / folder)
        shutil.copy(ROOT / "manage.py", tmp_path)
        for name, text in (files | {"lives.csv": LIVES}).items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text)
        site = Site(tmp_path, (sys.executable, str(tmp_path / "manage.py")), DATABASE_URL="")
        site.run("import_file", "removals", "lives.csv")
        return site

    return with_files


@pytest.mark.long
def test_an_analysis_takes_one_folder_and_one_template(checkout):
    guide = (ROOT / "docs/architecture.md").read_text()
    code, template = (re.search(rf"```{kind}\n(.*?)```", guide, re.DOTALL)[1] for kind in ("python", "html"))
    site = checkout(
        {
            "analytics/median_age/__init__.py": "",
            "analytics/median_age/analysis.py": code,
            "templates/analytics/median_age/result.html": template,
        }
    )
    assert "came by age 200" in site.run("analyse", "median-age", "--part", "PUMP").stdout
    shown = site.python(VISIT + "print(*(client.get(a).text for a in ('/runs/1/', '/parts/1/analyses/')))")
    assert "This rests on 3 failures" in shown
    assert "/parts/1/analyse/median-age/" in shown


@pytest.mark.long
def test_modules_dropped_in_as_the_first_release_described_still_work(checkout):
    site = checkout(DROP_INS)
    assert "3 lives" in site.run("analyse", "count", "--part", "PUMP").stdout
    shown = site.python(
        VISIT + "from django.apps import apps; from planning.review import advice_kinds\n"
        "print(*(client.get(a).text for a in ('/runs/1/', '/hello/', '/api/v1/hello/')))\n"
        "print(apps.get_model('planning.Note'), advice_kinds()['wash'].template)"
    )
    for expected in ("Dropped in.", "Hello ", '"Hello, API"', "planning.models.note.Note", " advice/wash.html"):
        assert expected in shown
    assert shown.count("Counted.") == 2
