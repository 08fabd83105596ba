from datetime import date, timedelta

import numpy as np
import pytest
from django.utils.module_loading import import_string
from django_q.models import Schedule
from scipy import stats

from analytics.derived import nightly
from analytics.methods.programme import alert_levels, factor_levels, outlying
from analytics.models import Run
from analytics.models.programme import Alert, ProgrammeRules
from analytics.programme import refresh
from benchmarks.programme import alert_share
from fleet.models import Finding
from onwing.demo.examples.programme import pack_controllers
from onwing.demo.fleet import SimulatedFleet
from tests.support import analyse, install, make, remove


def test_the_level_is_the_mean_plus_k_deviations_of_the_months_before():
    events = np.array([10, 14, 9, 12, 11, 16, 30, 31, 32.0])
    rate, level = alert_levels(events, np.full(9, 100.0), 2.5, 12)
    assert (rate[-1], level[-1]) == pytest.approx((0.31, (12 + 2.5 * events[:6].std(ddof=1)) / 100))
    assert np.isnan(level[:-1]).all()


@pytest.mark.parametrize("seen", [0, 3, 20])
def test_few_events_get_a_poisson_limit(seen):
    level = alert_levels(np.r_[seen, np.zeros(14)], np.ones(15), 2, 12)[1][-1]
    assert 3 * level == pytest.approx(stats.nbinom.ppf(stats.norm.cdf(2), seen + 1, 12 / 15))


@pytest.mark.parametrize("monthly", [0.3, 3, 20])
def test_a_steady_part_seldom_alerts(monthly):
    assert alert_share(monthly, 2, 1, trials=800) < 0.025


def test_alike_positions_are_seldom_named():
    random = np.random.default_rng(0)
    exposure = random.uniform(0.2, 2, 50)
    assert np.mean([outlying(random.poisson(3 * exposure), exposure, 0.05)[0].any() for _ in range(1000)]) < 0.05


def test_the_planted_troubles_are_found_once(db):
    fleet = SimulatedFleet(date(2025, 6, 30), years=4)
    fleet.load_aircraft()
    fleet.load("removals", pack_controllers(fleet))
    for _ in range(2):
        refresh.start(None, wait=True)
    assert sorted(Alert.objects.exclude(kind="dispatch").values_list("kind", "subject")) == [
        ("position", "PC-2150 on SIM-102 LH"),
        ("rate", "PC-2150"),
        ("rogue", "PC-2150 S/N PC666"),
    ]


def test_records_without_positions_raise_no_position_alert(db):
    fleet = SimulatedFleet(date(2025, 6, 30), years=4)
    fleet.load_aircraft()
    fleet.load("removals", [row | {"position": ""} for row in pack_controllers(fleet)])
    refresh.start(None, wait=True)
    assert not Alert.objects.filter(kind="position").exists()


def test_a_level_may_be_a_factor_of_the_mean_three_month_rate():
    events, exposure = np.array([10, 14, 9, 12, 11, 16, 30, 31, 32.0]), np.r_[200, np.full(8, 100.0)]
    levels = factor_levels(events, exposure, 1.3, 12)
    assert levels[-1] == pytest.approx(1.3 * np.mean([33 / 400, 35 / 300, 32 / 300, 39 / 300]))
    assert np.isnan(levels[:-1]).all()


def bounce(on):
    install("R1", on)
    make(Finding, removal_id=remove("R1", on + timedelta(days=10)).pk, outcome="nff")


@pytest.fixture
def rogue(aircraft):
    for month in (3, 5, 7):
        bounce(date(2023, month, 1))
    refresh.start(None, wait=True)
    return Alert.objects.get(kind="rogue")


def test_an_alert_is_acknowledged_acted_on_and_closed(rogue, api_as, page_as):
    api, address = api_as("reliability"), f"/api/v1/alerts/{rogue.pk}"
    assert api_as("maintenance").post(f"{address}/acknowledge/").status_code == 403
    assert [api.post(f"{address}/{step}/").status_code for step in ("close", "act")] == [400, 400]
    page_as("reliability").post(f"/alerts/{rogue.pk}/step/", {"status": "acknowledged"})
    for step, note in (("acknowledge", ""), ("act", "Scrap it"), ("act", "Scrap it"), ("close", ""), ("close", "")):
        reply = api.post(f"{address}/{step}/", {"note": note}).json()
    assert [step["status"] for step in reply["history"]] == ["open", "acknowledged", "in_hand", "closed"]
    assert api.post(f"{address}/act/", {"note": "Too late"}).status_code == 400
    assert "Scrap it" in page_as("viewer").get(f"/alerts/{rogue.pk}/").text
    assert api.get("/api/v1/removals/", reply["removals"]).json()["count"] == 3
    assert ["R1" in page_as("viewer").get(f"/alerts/{query}").text for query in ("", "?status=closed")] == [False, True]

    install("OTHER", "2023-09-01")
    refresh.start(None, wait=True)
    assert Alert.objects.count() == 1
    bounce(date(2023, 10, 1))
    refresh.start(None, wait=True)
    assert Alert.objects.filter(kind="rogue", status="open").count() == 1


def test_the_office_changes_the_rule(rogue, api_as, page_as):
    api = api_as("reliability")
    assert [api.patch("/api/v1/programme/settings/", bad).status_code for bad in ({"alert_k": 0}, {"k": 2})] == [
        400
    ] * 2
    for _ in range(2):
        reply = api.patch("/api/v1/programme/settings/", {"rogue_removals": 4}).json()
    assert (reply["changed_by"], ProgrammeRules.objects.count(), refresh.standing().behind) == ("reliability", 1, True)
    refresh.start(None, wait=True)
    assert list(Alert.objects.values_list("status", "holds")) == [("open", False)]
    page_as("reliability").post(
        "/programme/settings/", {name: reply[name] for name in ProgrammeRules.EDITABLE} | {"rogue_removals": 2}
    )
    refresh.start(None, wait=True)
    assert list(Alert.objects.values_list("status", "holds")) == [("open", True)]


def test_the_night_redoes_only_what_is_out_of_date(rogue):
    nightly.ensure_scheduled("default")
    task = import_string(Schedule.objects.get(schedule_type=Schedule.DAILY).func)
    analyse("life", "PUMP", confidence=0.8)
    assert task(wait=True)[1] == []
    bounce(date(2023, 10, 1))
    _, (again,) = task(wait=True)
    assert (refresh.standing().behind, again.status, again.parameters["confidence"]) == (False, "finished", 0.8)
    assert (task(wait=True)[1], Run.objects.count()) == ([], 2)
