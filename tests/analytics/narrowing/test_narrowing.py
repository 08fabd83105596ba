import json
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from django.core.management import CommandError

from analytics.methods import life
from analytics.models import Run
from fleet.models import Part, Removal
from planning.models import Recommendation
from tests.situations import lives
from tests.situations.fleets import Fleet
from tests.support import analyse, command, load


@pytest.fixture
def stays(db):
    part = replace(lives.plain(lives.weibull(3, 5000)), fleet=Fleet(size=10))
    found = part.stays(np.random.default_rng(0))
    part.store(found)
    return [stay for stay in found if stay.hours]


def narrow(*flags):
    return json.loads(command("narrow", "--part=P", *flags, "--reason=A <b>good</b> reason", "--json"))


def fit_to(stays):
    return pytest.approx(life.fit([stay.hours for stay in stays], [bool(stay.removed_on) for stay in stays]).parameters)


@pytest.mark.parametrize(
    ("flags", "kept"),
    [
        (["--operator=north"], lambda stay: int(stay.aircraft[2:]) % 2 == 0),
        (["--aircraft=G-0003"], lambda stay: stay.aircraft == "G-0003"),
        (["--from=2018-01-01", "--to=2021-12-31"], lambda stay: 2018 <= stay.installed_on.year <= 2021),
    ],
)
def test_the_fit_is_of_the_records_chosen_until_the_choice_is_withdrawn(stays, flags, kept):
    before = analyse("life", "P")
    (choice,) = narrow(*flags)
    assert Run.objects.get(pk=before.pk).out_of_date
    assert analyse("life", "P").result["parameters"] == fit_to([*filter(kept, stays)])
    assert narrow(*flags) == [choice]
    assert narrow(f"--withdraw={choice['id']}") == []
    assert analyse("life", "P").result["parameters"] == fit_to(stays)


def test_other_modes_count_as_suspensions(stays):
    Removal.objects.filter(removed_on__lt=date(2020, 1, 1)).update(failure_mode="Leak")
    narrow("--failure-mode=leak")
    leaked = [bool(stay.removed_on) and stay.removed_on.year < 2020 for stay in stays]
    alone = life.fit([stay.hours for stay in stays], leaked)
    assert analyse("life", "P").result["parameters"] == pytest.approx(alone.parameters)


def test_every_result_shows_the_choice_and_part_of_a_fleet_sets_no_policy(stays, page_as):
    whole = analyse("interval", "P").result
    narrow("--operator=North")
    assert Recommendation.objects.get().status == "superseded"
    for method in ("life", "interval", "policy", "next-removal", "repairable"):
        text = page_as("viewer").get(analyse(method, "P").get_absolute_url()).text
        assert "Narrowed to operator North. Reason: A &lt;b&gt;good" in text
    assert not Recommendation.objects.filter(status="open").exists()
    assert analyse("interval", "P").result["yearly_usage"] == pytest.approx(whole["yearly_usage"] / 2)


@pytest.mark.parametrize("method", ["life", "interval", "policy", "next-removal", "repairable"])
def test_a_choice_that_leaves_nothing_is_too_little_data(stays, method):
    narrow("--to=1990-01-01")
    assert "Not enough data" in analyse(method, "P").headline


def test_sensor_analyses_learn_only_from_the_records_chosen(db):
    from analytics.monitoring.inputs import from_records

    readings = "".join(f"{unit},{age},{age / 10}\n" for unit in "ABC" for age in range(1, 20))
    load("readings", f"serial,age,wear\n{readings}", values={"part": "P", "outcome": "failed"})
    narrow(f"--leave-out={Removal.objects.get(installation__component__serial='B').installation_id}")
    inputs = from_records(Part.objects.get(), {"learn_from_installed": True})
    assert (inputs["records"]["serial"], inputs["narrowing"]["partial"]) == (["A", "C"], False)


def test_a_record_is_left_out_from_the_plot(stays, page_as):
    page = page_as("reliability")
    run = analyse("life", "P")
    address = run.analysis.charts(run.result)[0].traces[-1]["customdata"][0]
    assert "Leave out of analyses" in page.get(f"{address}narrowing/").text
    assert page.post(f"{address}leave-out/", {"reason": ""}).status_code == 200
    assert "Bird strike" in page.post(f"{address}leave-out/", {"reason": "Bird strike"}, follow=True).text

    earliest = min((stay for stay in stays if stay.removed_on), key=lambda stay: stay.hours)
    assert analyse("life", "P").result["parameters"] == fit_to([stay for stay in stays if stay is not earliest])
    analyse("interval", "P")
    assert f"Left out: P S/N {earliest.serial}" in Recommendation.objects.get().warnings[0]


def test_on_the_page_and_through_the_api(stays, page_as, api_as):
    address = f"/parts/{Part.objects.get().pk}/narrowings/add/"
    assert "takes a date" in page_as("reliability").post(address, {"keep": "dates:", "reason": "Why"}).text
    page_as("reliability").post(address, {"keep": "operator:South", "reason": "Desert"})
    api = api_as("reliability")
    added = api.post("/api/v1/narrowings/", {"part": "p", "kind": "aircraft", "name": "g-0001", "reason": "Why"}).json()
    assert api.post(f"/api/v1/narrowings/{added['id']}/withdraw/").json()["withdrawn_by"] == "reliability"
    (standing,) = api.get("/api/v1/narrowings/?part=P&standing=true").json()["results"]
    assert (standing["name"], standing["created_by"]) == ("South", "reliability")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--operator=East"], "No record"),
        (["--from=2021-01-01", "--to=2020-01-01"], "before"),
        (["--leave-out=999999"], "no installation"),
        (["--operator=North", "--from=2020-01-01"], "nothing else"),
    ],
)
def test_a_bad_choice_is_refused(stays, flags, words):
    with pytest.raises(CommandError, match=words):
        narrow(*flags)
