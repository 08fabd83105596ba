"""A program that was written against any release keeps working."""

import importlib
import json
import subprocess
import sys
from functools import reduce
from pathlib import Path

import pytest

from analytics.common.description import analyses
from tests.processes import ROOT
from tests.releases import surface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/offered.json"))
ABSENT = object()


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def offered(request):
    return json.loads((request.param / "offered.json").read_text())


def lacking(then, now):
    """What each entry had then, and has no longer."""
    gone = {name: sorted(set(items) - set(now.get(name, ()))) for name, items in then.items()}
    return {name: items for name, items in gone.items() if items or name not in now}


def takes_the_same_calls(then, now):
    """Positional arguments keep their places, none becomes required, and any new one is optional."""

    def positional(arguments):
        return [name.rstrip("=") for name in arguments if not name.startswith(("*", "..."))]

    def named(arguments):
        return {name.strip("*=") for name in arguments if not name.startswith(("**", "..."))}

    def required(arguments):
        return named(name for name in arguments if not name.endswith("="))

    def catch_alls(arguments):
        return {name[:2] for name in arguments if name.startswith(("**", "..."))}

    return (
        positional(now)[: len(positional(then))] == positional(then)
        and named(then) <= named(now)
        and required(now) <= required(then)
        and catch_alls(then) <= catch_alls(now)
    )


@pytest.mark.parametrize(
    ("then", "now", "same"),
    [
        (["a", "b="], ["a", "b=", "*c="], True),
        (["a", "*b="], ["a", "b="], True),
        (["a", "b="], ["a", "b"], False),
        (["a", "b"], ["b", "a"], False),
        (["a", "*b="], ["a", "*c="], False),
        (["a"], ["a", "*b"], False),
        (["a", "**more"], ["a"], False),
    ],
)
def test_the_comparison_of_arguments_can_fail(then, now, same):
    assert takes_the_same_calls(then, now) is same


def test_python_names_import_and_take_the_same_arguments(offered):
    replaced = json.loads((Path(__file__).parent / "replaced.json").read_text())
    broken = []
    for module_name, names in offered["python"].items():
        module = importlib.import_module(module_name)
        for name, arguments in names.items():
            value = reduce(lambda owner, step: getattr(owner, step, ABSENT), name.split("."), module)
            if value is ABSENT:
                # Only what was never offered may go, and only once something else does its work.
                if arguments is not None or name not in replaced.get(module_name, ()):
                    broken.append(f"{module_name}.{name} is gone")
            elif arguments and not takes_the_same_calls(arguments, surface.arguments(value)):
                broken.append(f"{module_name}.{name} took {arguments}, and takes {surface.arguments(value)}")
    assert not broken


def test_numerical_code_and_readers_import_without_django(offered):
    packages = ("analytics.methods", "planning.solvers", "fleet.tabular", "fleet.errors")
    modules = ", ".join(name for name in offered["python"] if name.startswith(packages))
    code = f"import sys, {modules}; assert 'django' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)


def test_commands_keep_their_flags(offered):
    assert not lacking(offered["commands"], surface.commands())


def test_routes_keep_their_names_and_addresses(offered):
    assert not set(offered["routes"]) - set(surface.routes())


def test_the_api_keeps_its_parameters_and_fields(offered, db):
    assert not lacking(offered["api"], surface.api())


def test_analyses_keep_their_parameters(offered):
    assert not lacking(offered["parameters"], {name: one.parameters.base_fields for name, one in analyses().items()})


def test_settings_keep_their_names(offered):
    assert not set(offered["settings"]) - set(surface.settings(ROOT))
