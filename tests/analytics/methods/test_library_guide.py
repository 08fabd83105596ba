"""The library is as docs/library.md describes it."""

import doctest
import importlib
import inspect
import subprocess
import sys

import pytest

from tests.processes import ROOT

MODULES = sorted(
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for package in ("analytics/methods", "planning/solvers")
    for path in (ROOT / package).rglob("*.py")
    if path.stem != "kernels"  # compiled by numba, and imported only where they are called
)


def test_the_examples_print_what_the_guide_shows():
    outcome = doctest.testfile(str(ROOT / "docs/library.md"), module_relative=False, encoding="utf-8")
    assert outcome.attempted > 0
    assert outcome.failed == 0


def test_importing_the_library_loads_no_heavy_package():
    script = f"import sys, {', '.join(MODULES)}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True)
    assert not {"django", "numba", "sklearn"} & set(loaded.stdout.split())


@pytest.mark.parametrize("name", MODULES)
def test_every_export_is_documented(name):
    module = importlib.import_module(name)
    assert module.__doc__
    for export in getattr(module, "__all__", ()):
        value = getattr(module, export)
        if inspect.isfunction(value) or inspect.isclass(value):
            # A dataclass with no docstring is given its signature as one.
            assert value.__doc__ and not value.__doc__.startswith(f"{export}("), export
