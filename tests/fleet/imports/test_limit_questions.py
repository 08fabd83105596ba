"""A file does not give a limit more life unasked: neither by leaving out its origin, nor by raising it."""

import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError

from fleet import verbs
from fleet.imports.undo import undo
from fleet.models import Aircraft, Import, Limit, Part
from tests.fleet.imports.test_cases import CASES, imported
from tests.support import SYSTEM, command, counts, load, make

pytestmark = pytest.mark.django_db


def due():
    return {item["serial"]: item for item in json.loads(command("due", "--days=365", "--json"))}


def limits():
    return sorted(Limit.objects.values_list("limit", "counts_from"))


def asked(report):
    return [question["about"] for question in report["questions"] if question["about"] in ("origin", "raising")]


def test_llp_status():
    report = imported("parts", "llp_status.csv")
    assert any("--counts-from 'Cycle limit=new'" in warning for warning in report["warnings"])
    imported("installed", "llp_status.csv")
    assert {serial: (item["left"], item["unit"]) for serial, item in due().items()} == {"X2": (50, "cycles")}
    with pytest.raises(CommandError, match="cannot count from “birth”"):
        imported("parts", "llp_status.csv", "--counts-from=Cycle limit=birth")
    assert asked(imported("parts", "llp_status.csv", "--counts-from=cycle limit=installation")) == []
    assert due() == {}
    undo(Import.objects.latest("pk"), SYSTEM)
    assert due()["X2"]["left"] == 50


def test_tail():
    for kind, name in (("utilisation", "util"), ("limits", "limit"), ("installed", "inst")):
        imported(kind, f"tail_{name}.csv")
    assert Aircraft.objects.get().registration == "G-ABCD"
    assert due()["S1"]["left"] <= -100
    assert due()["S1"]["overdue"]


@pytest.mark.parametrize(
    ("kind", "header"), [("parts", "Limit (FC)"), ("parts", "Max cycles"), ("limits", "Cycle limit")]
)
def test_a_limit_with_no_origin_counts_from_new_until_somebody_answers(kind, header):
    content = f"P/N,{header}\nP,20000"
    assert asked(load(kind, content)) == ["origin"]
    again = load(kind, content)
    assert (asked(again), counts(again), limits()) == (["origin"], (0, 0, 1, 0), [(20_000, "new")])
    assert asked(load(kind, content, origins={header: "overhaul"})) == []
    later = load(kind, content.replace("20000", "19000"))
    assert (asked(later), limits()) == ([], [(19_000, "overhaul")])


def test_an_origin_can_also_be_answered_on_the_limit_or_by_a_file_that_states_it():
    content = "P/N,Cycle limit\nP,20000\nQ,30000"
    load("parts", content)
    verbs.correct(Limit.objects.get(part__number="P"), {"counts_from": "installation"}, "By the manual", SYSTEM)
    assert asked(load("limits", "part,limit,unit,counts_from\nQ,30000,cycles,overhaul")) == []
    assert limits() == [(20_000, "installation"), (30_000, "overhaul")]
    assert asked(load("parts", content)) == []
    assert limits() == [(20_000, "installation"), (30_000, "overhaul")]


def test_a_guess_at_the_origin_raises_no_limit_and_an_answer_leaves_no_stricter_copy():
    make(Part, number="P", life_unit="cycles", life_starts="new")
    make(Limit, part="P", limit=15_000, unit="cycles", counts_from="new")
    load("parts", "P/N,Cycle limit\nP,20000")
    assert limits() == [(15_000, "new")]
    load("parts", "P/N,Cycle limit\nP,20000", origins={"Cycle limit": "installation"})
    assert (limits(), Part.objects.get().mandatory_limit) == ([(15_000, "new"), (20_000, "installation")], None)


@pytest.mark.parametrize(("header", "columns"), [("mandatory_limit", {}), ("Limit", {"mandatory_limit": "Limit"})])
def test_the_field_keeps_its_meaning(header, columns):
    assert asked(load("parts", f"part,{header}\nP,8000", columns=columns)) == []
    assert (Part.objects.get().mandatory_limit, limits()) == (8000, [])
    raised = load("parts", f"part,{header}\nP,80000", columns=columns)
    assert "P/N P, from 8,000 h to 80,000 h" in raised["warnings"][-1]


def test_limit_raised():
    assert asked(imported("limits", "limit_before.csv")) == []
    report = imported("limits", "limit_raised.csv")
    assert "P/N D-1, from 15,000 cycles since new to 150,000 cycles since new" in report["warnings"][-1]
    assert (report["updated"], limits()) == (1, [(150_000, "new")])
    assert asked(imported("limits", "limit_raised.csv")) == []
    assert asked(imported("limits", "limit_before.csv")) == []


def preview(client, kind, name, content=None):
    upload = {"kind": kind, "file": SimpleUploadedFile(name, content or (CASES / name).read_bytes())}
    return client.post("/imports/upload/", upload, follow=True)


def answer(client, page, **answers):
    form = page.context["form"]
    given = {field.html_name: field.value() or "" for field in form} | {"version": page.context["version"]}
    (section,) = form.sections
    given |= {
        row.field.html_name: answers.get(one["about"], "")
        for one, row in zip(section.asked, section.questions(), strict=True)
    }
    return client.post(f"/imports/{page.context['job'].pk}/remap/", given, follow=True)


def test_the_page_queries_a_raised_limit(page_as):
    client = page_as("reliability")
    imported("limits", "limit_before.csv")
    page = preview(client, "limits", "limit_raised.csv")
    assert "to 150,000 cycles since new. Is that right?" in page.text
    page = answer(client, page)
    assert page.context["must_answer"]
    page = answer(client, page, raising="on")
    assert not page.context["must_answer"]
    client.post(page.context["accept_address"])
    assert limits() == [(150_000, "new")]


@pytest.mark.parametrize(("said", "origin"), [("", "new"), ("installation", "installation")])
def test_the_page_asks_for_an_origin(page_as, said, origin):
    client = page_as("reliability")
    page = preview(client, "parts", "llp_status.csv")
    assert page.context["must_answer"]
    assert "count from new, from overhaul or from installation?" in page.text
    page = answer(client, page, origin=said)
    assert not page.context["must_answer"]
    client.post(page.context["accept_address"])
    assert limits() == [(20_000, origin), (30_000, origin)]


def test_answering_on_the_page_loses_no_column_of_limits(page_as):
    client = page_as("reliability")
    page = preview(client, "parts", "parts.csv", b"P/N,Cycle limit,Scrap life (FC),Limit (months)\nP,9000,20000,60")
    page = answer(client, page, origin="overhaul")
    client.post(page.context["accept_address"])
    assert limits() == [(60, "overhaul"), (9000, "overhaul"), (20_000, "new")]
