"""Every shape and spelling of one fleet gives the same lives and the same fit."""

from datetime import date

import pytest

from analytics.history.service import service_history
from analytics.methods import life
from fleet.models import Component, Finding, Part, Repair
from fleet.records.owners import MODELS
from fleet.web import catalogue
from tests.fleet.imports import small_fleet as fleet
from tests.fleet.imports.small_fleet import as_text, as_xls, as_xlsx
from tests.support import analyse, counts, load, make, remove

pytestmark = pytest.mark.django_db

SHAPES = {
    "stay": fleet.per_stay(),
    "swap": fleet.per_swap(),
    "swap with bare names": fleet.per_swap(("partno_off", "serialno_off", "partno", "serialno")),
    "event": fleet.per_event(),
    "spec 2000": fleet.spec_2000(),
}
SPELLINGS = {
    "byte-order mark": {"encoding": "utf-8-sig"},
    "utf-16 with tabs": {"encoding": "utf-16", "delimiter": "\t"},
    "utf-16 unmarked": {"encoding": "utf-16-le"},
    "windows": {"encoding": "cp1252"},
    "decimal comma": {"delimiter": ";", "number": lambda x: str(x).replace(".", ",")},
    "thousands": {"number": "{:,}".format},
    "german thousands": {"delimiter": ";", "number": lambda x: f"{x:,}".translate(str.maketrans(",.", ".,"))},
    "spaced thousands": {"number": lambda x: f"{x:,}".replace(",", "\u00a0")},
    "hours and minutes": {"number": lambda x: f"{int(x):,}:{round(x % 1 * 60):02}"},
    "titles and gaps": {"above": [["Component removals"], ["Printed", "5 March 2024"], []], "gaps": True},
    "header case": {"header": lambda text: f" {text.upper().replace(' ', '_')} "},
    "header units": {"header": lambda text: text.replace("TSI", "TSI [FH]").replace("date", "date (UTC)")},
    "05MAR24": {"day": lambda d: f"{d:%d%b%y}".upper()},
    "05.Mar.2024": {"day": "{:%d.%b.%Y}".format},
    "Mar 5, 2024": {"day": "{:%b %d, %Y}".format},
    "20240305": {"day": "{:%Y%m%d}".format},
    "excel serial": {"day": lambda d: (d - date(1899, 12, 30)).days},
    "day first": {"day": "{:%d/%m/%Y}".format},
    "month first": {"day": "{:%m/%d/%y 11:30 PM}".format},
}


def imported(kind, content):
    first = load(kind, content)
    assert first["rejected"] == []
    assert counts(load(kind, content)) == (0, 0, sum(counts(first)), 0)


def lives():
    used = service_history(Part.objects.get(number=fleet.PART)).used
    return sorted(zip(used["time"].round(6), used["failed"], strict=True))


def assert_is_the_fleet():
    assert lives() == fleet.LIVES
    assert set(Component.objects.values_list("serial", flat=True)) == {stay.serial for stay in fleet.STAYS}
    expected = life.fit(*zip(*fleet.LIVES, strict=True)).parameters
    assert analyse("life", fleet.PART).result["parameters"] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    "write", [as_text, lambda rows: as_xlsx({"A": rows}), lambda rows: as_xls({"A": rows})], ids=["csv", "xlsx", "xls"]
)
@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape(shape, write):
    imported("utilisation", write(fleet.UTILISATION))
    imported("removals", write(SHAPES[shape]))
    assert_is_the_fleet()


@pytest.mark.parametrize("kinds", [("removals", "installed"), ("installed", "removals")])
@pytest.mark.parametrize("write", [as_xlsx, as_xls])
def test_a_pools_workbook(write, kinds):
    for kind in kinds:
        imported(kind, write(fleet.pool()))
    assert_is_the_fleet()


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_each_spelling_gives_the_records_of_the_clean_file(spelling):
    imported("removals", as_text(SHAPES["stay"], **SPELLINGS[spelling]))
    assert_is_the_fleet()
    assert counts(load("removals", as_text(SHAPES["stay"]))) == (0, 0, len(fleet.STAYS), 0)


@pytest.mark.parametrize("shape", ["swap", "event"])
@pytest.mark.parametrize("newest_first", [False, True])
def test_yearly_files_add_up_to_the_whole(shape, newest_first):
    header, *rows = SHAPES[shape]
    imported("utilisation", as_text(fleet.UTILISATION))
    for year in sorted(range(2021, 2025), reverse=newest_first):
        within = [row for row in rows if any(isinstance(cell, date) and cell.year == year for cell in row)]
        imported("removals", as_text([header, *within]))
    assert_is_the_fleet()


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_export_then_import_into_an_empty_database(form, api_as):
    load("utilisation", as_text(fleet.UTILISATION))
    load("removals", as_text(SHAPES["stay"]))
    stay = fleet.INSTALLED[0]
    remove(stay.serial, "2024-03-15", part=fleet.PART, reason="=1+1", serial_on="NEW")
    make(Finding, part=fleet.PART, serial=stay.serial, removed_on="2024-03-15", outcome="nff", note="'quoted'")
    make(Repair, part=fleet.PART, serial=stay.serial, repaired_on="2024-03-20", cost=1234.567)
    before, api = lives(), api_as("viewer")
    kinds = {"installed": "installations"} | {k.slug: k.slug for k in catalogue.KINDS}
    order = ("aircraft", "parts", "utilisation", "removals", "installed", "findings", "repairs")
    files = {kind: api.get(f"/api/v1/{kinds[kind]}/export/?type={form}").getvalue() for kind in order}
    for model in reversed(MODELS):
        model.with_voided.all().delete()

    for kind, content in files.items():
        imported(kind, content)
    assert lives() == before
    finding = Finding.objects.get()
    assert (finding.removal.reason, finding.note, Repair.objects.get().cost) == ("=1+1", "'quoted'", 1234.567)
