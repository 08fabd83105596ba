from importlib import import_module
from unittest import mock

import pytest
from django.template.loader import get_template

from fleet.compatibility.former_names import TEMPLATES
from fleet.storage import jobs


def test_a_former_name_is_the_present_object():
    assert import_module("fleet.jobs").queue_once is jobs.queue_once
    newton = import_module("analytics.methods.newton")
    assert newton.climb is newton.newton_maximise


def test_patching_a_former_name_changes_the_present_one(monkeypatch):
    monkeypatch.setattr("fleet.jobs.MAX_ATTEMPTS", 7)
    assert jobs.MAX_ATTEMPTS == 7
    monkeypatch.undo()
    assert jobs.MAX_ATTEMPTS == import_module("fleet.jobs").MAX_ATTEMPTS == 3
    with mock.patch("fleet.jobs.heartbeat") as patched:
        assert jobs._heartbeat is patched
    assert jobs._heartbeat.__name__ == "_heartbeat"


def test_a_star_import_gives_private_names_under_their_former_ones():
    names = {}
    exec("from fleet.jobs import *", names)
    assert (names["sweep"], names["heartbeat"]) == (jobs.sweep, jobs._heartbeat)


def test_what_never_existed_is_still_an_error():
    with pytest.raises(ModuleNotFoundError):
        import_module("analytics.analyses.nothing")
    assert not hasattr(import_module("fleet.jobs"), "nothing")
    assert not hasattr(import_module("analytics.methods.newton"), "nothing")


def test_former_template_names_load():
    for former, present in TEMPLATES.items():
        assert get_template(former).origin.name == get_template(present).origin.name
