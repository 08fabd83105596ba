import json

import numpy as np
import pytest
from scipy import stats

from analytics.history import workshop
from analytics.methods.life import LifeData
from analytics.methods.life.contrast import contrast
from analytics.shops import modifications
from fleet import verbs
from fleet.models import Finding, Modification, Part, Repair, Warranty
from tests.situations import shops as simulated
from tests.support import SYSTEM, analyse, command, counts, install, load, make, remove


def test_the_contrast_equals_the_log_rank_sums_by_hand():
    """Failures at 1, 2, 3 and 5 find the group with 3 of 6, 2 of 5, 1 of 4 and 0 of 2 at risk."""
    data = LifeData.of([1, 2, 3, 4, 5, 6], [1, 1, 1, 0, 1, 0])
    found = contrast(data, np.array([1, 1, 0, 1, 0, 0], bool), np.zeros(6), np.arange(6))
    expected = 3 / 6 + 2 / 5 + 1 / 4
    assert (found.observed, found.expected) == pytest.approx((2, expected))
    assert found.above / found.below == pytest.approx((2 / expected) / (2 / (4 - expected)))


def test_the_contrast_agrees_with_scipy_and_its_bounds_hold():
    random, held = np.random.default_rng(0), []
    member = np.arange(300) < 100
    for _ in range(200):
        life, watched = random.exponential(np.where(member, 1 / 1.5, 1)), random.uniform(0, 2, 300)
        data = LifeData.of(np.minimum(life, watched), life < watched)
        found = contrast(data, member, np.zeros(300), np.arange(300))
        held.append(found.bounds[0] < 1.5 < found.bounds[1])
    samples = [stats.CensoredData.right_censored(data.time[own], ~data.failed[own]) for own in (member, ~member)]
    score = (found.observed - found.expected) / np.sqrt(found.variance)
    assert score == pytest.approx(stats.logrank(*samples).statistic, rel=0.1)
    assert 0.85 < np.mean(held) < 0.96


@pytest.mark.accuracy
def test_a_bad_shop_and_a_good_modification_are_found(db, page_as):
    fleet, (alike, *_, planted) = simulated.simulated_fleet(), simulated.POOLS.values()
    assert simulated.verdicts(fleet, planted, ["P1"]) == [(["C"], "worked")]
    assert simulated.verdicts(fleet, alike, ["P2"]) == [([], "not_shown")]
    client, part = page_as("viewer"), Part.objects.get(number="P1")
    assert "Units repaired by C fail" in client.get("/shops/?part=p1").text
    assert "It worked" in client.get(f"/parts/{part.pk}/workshop/").text
    assert "It worked" in client.get(f"/parts/{part.pk}/modification/?reference=SB+1").text
    groups = {one["by"]: one for one in analyse("life", "P1").result["groups"]}
    assert {row["name"] for row in groups["shop"]["rows"]} == {"A", "B", "C", "New, or shop not stated"}
    (asked,) = analyse("life", "P1", group_by="modification").result["groups"]
    assert (asked["differ"], {row["name"] for row in asked["rows"]}) == (True, {"SB 1", "Not modified"})


@pytest.fixture
def visits(aircraft):
    """Four pumps come off G-ABCD, which flies 10 h a day, on 1 March 2023. The records run to 1 January 2024."""
    for serial in "1234":
        install(serial, "2023-01-01", hours_at_install=0 if serial != "4" else None)
        remove(serial, "2023-03-01")
    findings = """part,serial,outcome,shop,date received,found_on
        PUMP,1,confirmed,Acme,2023-03-05,2023-03-08
        PUMP,2,nff,ACME,2023-03-05,2023-03-25
        PUMP,3,pending,Acme,2023-03-05,
        PUMP,4,confirmed,Best,,"""
    assert counts(load("findings", findings)) == (4, 0, 0, 0)
    make(Repair, part="PUMP", serial="1", repaired_on="2023-03-15", cost=900)
    make(Repair, part="PUMP", serial="4", repaired_on="2023-04-10", received_on="2023-03-11", shop="Best", cost=500)
    install("1", "2023-04-01")
    remove("1", "2023-05-01", "other")
    install("1", "2023-06-01")
    remove("1", "2023-06-21")
    install("4", "2023-05-01")


@pytest.mark.parametrize("few", [0, 100])
def test_the_parts_with_a_shop_are_the_same_among_few_findings_and_many(aircraft, monkeypatch, few):
    monkeypatch.setattr(workshop, "FEW_FINDINGS", few)
    for part, shop in (("FOUND", "Acme"), ("REPAIRED", ""), ("UNNAMED", "")):
        install("1", "2023-01-01", part=part)
        make(Finding, removal_id=remove("1", "2023-03-01", part=part).pk, outcome="nff", shop=shop)
    make(Repair, part="REPAIRED", serial="1", repaired_on="2023-04-10", shop="Best")
    assert {part.number for part in Part.objects.filter(workshop.where_a_shop_is_named())} == {"FOUND", "REPAIRED"}


def test_shops_equal_the_worked_example(visits, api_as):
    rows = json.loads(command("shops", "--json"))["results"]
    names = ("visits", "in_shop", "turnaround_days", "nff_rate", "expected_nff_rate", "mean_cost", "lives", "failures")
    # Acme took 10 days, 20 days, and over 300 so far. Without the last, its median would be 10.
    assert {row["shop"]: [row[name] for name in names] for row in rows} == {
        "Acme": [3, 1, 20, 1 / 2, pytest.approx(1 / 3), 900, 2, 1],
        "Best": [1, 0, 30, 0, pytest.approx(1 / 3), 500, 1, 0],
    }
    assert {row["verdict"] for row in rows} == {"not compared"}
    assert api_as("viewer").get("/api/v1/shops/comparison/?part=pump").json()["results"] == rows


def claims():
    found = json.loads(command("claims", "--json"))["warranty"]
    return [(one["serial"], one["covers"], one["supplier"], one["hours"], one["to_check"][:9]) for one in found]


def test_removals_within_warranty_are_listed(visits, page_as):
    new = make(Warranty, part="PUMP", covers="new", supplier="Maker", months=2, hours=600)
    repair = make(Warranty, part="PUMP", covers="repair", hours=500)
    assert claims() == [
        ("1", "new", "Maker", 590, ""),
        ("3", "new", "Maker", 590, "No findin"),
        ("4", "new", "Maker", None, "Its month"),
        ("1", "repair", "Acme", 300 + 200, "No findin"),
    ]
    assert b"".join(page_as("viewer").get("/claims/?export=csv&supplier=acme")).decode().count("\n") == 2
    verbs.correct(new, {"months": 1}, "Misread", SYSTEM)
    verbs.correct(repair, {"hours": 499}, "Misread", SYSTEM)
    assert claims() == []


def test_a_shortfall_on_a_guarantee_is_a_claim(visits, page_as, api_as):
    verbs.correct(Part.objects.get(), {"guaranteed_mtbur": 2000, "replacement_cost": 100}, "Contract", SYSTEM)
    (row,) = json.loads(command("claims", "--month=2023-06", "--months=3", "--json"))["guarantee"]
    hours = 300 + 200 + 600
    assert [row[name] for name in ("mtbur", "excess", "excess_cost")] == pytest.approx([hours, 0.45, 45])
    asked = {"month": "2023-06", "months": 3}
    assert "1 part fell short" in " ".join(page_as("viewer").get("/claims/guarantees/", asked).text.split())
    assert api_as("viewer").get("/api/v1/guarantee-claims/export/", asked | {"type": "xlsx"}).content.startswith(b"PK")


def test_a_modification_spreads_and_is_not_judged_on_too_little(visits, api_as):
    install("5", "2023-05-01")
    assert counts(load("modifications", "P/N,S/N,SB,Date\nPUMP,4,sb 9,2023-08-15\nPUMP,2,SB 9,")) == (2, 0, 0, 0)
    (result,) = api_as("viewer").get("/api/v1/modification-results/").json()["results"]
    assert [result[name] for name in ("units", "flying", "spread", "verdict")] == [2, 2, 0.5, "unknown"]
    assert result["detail"]["spread"]["share"][:2] == [0, 0.5]
    assert "It is on 1 of 2 flying units (50%)" in command("modifications")


def test_lasting_until_a_modification_is_no_credit_to_it(aircraft):
    """Every unit that lasts 300 days is modified on wing, to no effect."""
    lives = np.ceil(np.random.default_rng(0).exponential(400, 200)).astype(int)
    start = np.datetime64("2020-01-01")
    rows = [
        f"PUMP,{n},G-ABCD,{start},{f'{start + life},unscheduled' if life < 1400 else ','}"
        for n, life in enumerate(lives)
    ]
    load("removals", "\n".join(["part,serial,aircraft,installed_on,removed_on,removal_type", *rows]))
    embodied = [f"PUMP,{n},SB 9,{start + 300 + n}" for n, life in enumerate(lives) if life > 300 + n]
    load("modifications", "\n".join(["part,serial,reference,embodied_on", *embodied]))
    modifications.DIGEST.refresh_all()
    assert Modification.objects.count() > 50
    assert json.loads(command("modifications", "--json"))[0]["verdict"] == "not_shown"


def test_a_finding_keeps_the_shop_that_was_logged_while_it_was_pending(visits):
    for _ in range(2):
        finding = make(Finding, part="PUMP", serial="3", outcome="confirmed", found_on="2023-04-01")
    assert (finding.shop, str(finding.received_on)) == ("Acme", "2023-03-05")
