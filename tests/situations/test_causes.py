"""What can pass for wear or for a change of life, judged by the truth. benchmarks/causes.py runs more seeds."""

from dataclasses import replace

import numpy as np
import pytest

from analytics.history.service import service_history
from analytics.life.inputs import lives_in_scope
from analytics.life.population import Population, find_population
from fleet import verbs
from fleet.models import Finding, Part
from planning import review
from planning.due.items import planned_removals
from planning.models import Recommendation
from tests.situations import causes
from tests.situations.causes import MISLEADING, MIXED_FLYING, RESEMBLING, Situation, registration
from tests.situations.lives import scores
from tests.support import SYSTEM, analyse, command

pytestmark = pytest.mark.django_db


def history(number=0):
    return service_history(Part.objects.get(number=f"P{number}"))


def lives(number=0):
    return lives_in_scope(history(number), (), None)[1]


def found_in(inputs, known=None):
    return {found["cause"] for found in find_population(inputs, known).findings}


def assert_named(true, named):
    """Any test errs by chance, so it may be wrong about one of the parts."""
    assert sum(causes != found for causes, found in zip(true, named, strict=True)) <= 1, named


@pytest.mark.parametrize("name", MISLEADING)
def test_the_true_cause_is_named_and_the_advice_is_sound(name):
    with MISLEADING[name].stored(seed=1, count=4) as (airline, parts):
        outcomes = [part.judged(airline, analyse("interval", f"P{n}").result) for n, part in enumerate(parts)]
    assert_named([part.causes for part in parts], [one.causes for one in outcomes])
    assert all(part.causes <= one.causes for part, one in zip(parts, outcomes, strict=True))
    found = scores(outcomes)
    if parts[0].shape == 1:
        assert not found["advised"]
    else:
        assert (found["captured"] > 0.95, found["claim_near"]) == (True, 1), found


@pytest.mark.parametrize("name", RESEMBLING)
def test_parts_that_resemble_them_are_not_given_their_causes(name):
    with RESEMBLING[name].stored(seed=2, count=6) as (_, parts):
        named = [found_in(lives(number)) - {"pending"} for number in range(len(parts))]
        assert not any(any(history(number).columns.doubt) for number in range(len(parts)))
    assert_named([part.causes - {"pending"} for part in parts], named)


@pytest.mark.parametrize(
    "name", ["A shock to a part that wears", "Wear by the calendar", "Late findings", "An aircraft eats units"]
)
def test_each_analysis_shows_the_finding_and_earlier_runs_repeat_without_it(name, page_as):
    page = page_as("viewer")
    with MISLEADING[name].stored(seed=3, count=1) as (_, (part,)):
        for method in ("life", "interval", "policy"):
            run = analyse(method, "P0")
            found = run.result["findings"][0]
            assert found["cause"] in part.causes
            assert found["sentence"][:40] in page.get(run.get_absolute_url()).text
            assert found["sentence"] in [chart.caption for chart in run.analysis.charts(run.result)]
        inputs = lives()
    names = list(inputs["traits"])
    earlier = [*names[: names.index("position")], "to_other_unit"]
    assert not found_in({**inputs, "traits": {name: inputs["traits"][name] for name in earlier}}) & part.causes


def test_a_shock_is_dated_and_is_no_failure_to_any_analysis():
    with MISLEADING["A shock to a part that wears"].stored(seed=4, count=1) as (airline, (part,)):
        result = analyse("policy", "P0").result
        headline = analyse("life", "P0").headline
    (found,) = result["findings"]
    for stated, true in zip((found["since"], found["until"]), part.shock, strict=True):
        assert abs(np.datetime64(stated) - np.datetime64(airline.date(true))).astype(int) <= 15
    assert "without the failures of the shock" in headline
    today = next(row for row in result["policies"] if row["today"])
    modelled = result["by_age"]["run_to_failure_cost_rate"] * result["by_age"]["yearly_usage"] / causes.FAILURE
    assert today["unscheduled"] == pytest.approx(modelled, rel=0.02)


@pytest.mark.parametrize("name", ["An aircraft eats units", "One of its positions does", "That position does on all"])
def test_the_place_is_named_and_the_saving_is_that_of_the_others(name):
    with MISLEADING[name].stored(seed=5, count=1) as (airline, (part,)):
        result = analyse("interval", "P0").result
    (found,) = result["findings"]
    aircraft, positions = (set(names) for names in zip(*part.eaters, strict=True))
    assert found["aircraft"] == (registration(*aircraft) if len(aircraft) == 1 else "")
    assert found["position"] == (positions.pop() if len(positions) == 1 else "")
    others = [
        airline.flown("hours", one, airline.today - 365, airline.today)
        for one in range(len(airline.delivered))
        for position in causes.POSITIONS
        if (one, position) not in part.eaters
    ]
    # A unit that went on today has no life yet, and its flying is shared among the rest.
    assert result["yearly_usage"] == pytest.approx(sum(others), abs=max(others))


def test_removals_long_after_the_last_finding_await_none():
    with MISLEADING["Late findings"].stored(seed=6, count=1) as (airline, _):
        assert "pending" in found_in(lives())
        for finding in Finding.objects.filter(removal__removed_on__gt=airline.date(airline.today - 1500)):
            verbs.void(finding, "Never sent", SYSTEM)
        assert "pending" not in found_in(lives())


def test_what_is_known_is_kept_beside_a_place():
    with MISLEADING["An aircraft eats units"].stored(seed=6, count=1):
        inputs = lives()
    recent = inputs["traits"]["fitted_day"] > np.median(inputs["traits"]["fitted_day"])
    population = find_population(inputs, Population(recent, ({"cause": "date"},), "recent units"))
    known, place = population.findings
    assert (known["cause"], population.described) == ("date", "recent units")
    assert (population.rows == recent & (inputs["traits"]["registration"] != place["aircraft"])).all()


@pytest.mark.parametrize("hard_time", [None, 6000])
def test_an_interval_in_days_reaches_the_due_list(hard_time, engineer):
    situation = Situation(
        lambda *given: replace(causes.by_the_calendar(*given), hard_times={0: hard_time}), MIXED_FLYING
    )
    with situation.stored(seed=7, count=1) as (airline, (part,)):
        result = analyse("interval", "P0").result
        assert result["headline"].startswith("Count its life in days, not hours.")
        assert result["yearly_usage"] == pytest.approx(2 * len(airline.delivered) * 365.25, rel=0.02)
        saving = part.cost(airline, hard_time, "hours") - part.cost(airline, result["advised_interval"], "days")
        assert result["change"]["yearly_saving"] == pytest.approx(saving, rel=0.15)
        review.approve(Recommendation.objects.get(), engineer)
        stored = Part.objects.get()
        assert (stored.life_unit, stored.interval) == ("days", pytest.approx(0.55 * part.scale, rel=0.15))
        stays = history().columns
        days_on = airline.date(airline.today).toordinal() - stays.installed_day[~stays.ended]
        assert sorted(planned_removals(stored).values()) == pytest.approx(sorted(stored.interval - days_on))
        assert analyse("interval", "P0").headline.startswith("No change is advised")


def test_the_days_of_a_refitted_unit_are_those_of_a_part_that_is_kept_in_days():
    with Situation(causes.with_late_findings, MIXED_FLYING).stored(seed=8, count=1):
        traits = lives()["traits"]
        in_days = history().in_unit("days").lives
    rows = np.isin(in_days.installation_id, traits["installation_id"])
    assert traits["entry_days"].any()
    assert traits["entry_days"] == pytest.approx(in_days.entry[rows])
    assert traits["age_days"] == pytest.approx(in_days.time[rows])


@pytest.mark.parametrize("utilisation", [True, False])
def test_totals_give_way_to_the_dates_until_somebody_confirms_them(utilisation):
    wrong = iter([("hours",), ("cycles",), causes.UNITS])
    situation = Situation(lambda *given: causes.wearing(*given, totals_in=next(wrong)), {"utilisation": utilisation})
    with situation.stored(seed=9, count=3) as (airline, parts):
        for number, part in enumerate(parts):
            stays = history(number).columns
            aircraft = np.array([int(name[2:]) for name in stays.registration])
            days = np.array([stays.installed_day, stays.end_day], dtype=int) - airline.date(0).toordinal()
            for unit in causes.UNITS:
                assert stays[f"{unit}_doubted"].any() == (unit in part.totals_in)
                assert stays[unit] == pytest.approx(airline.flown(unit, aircraft, *days), rel=0.25, abs=10)
        assert "looks like the aircraft's total" in command("quality", "--check=doubted-age", "--part=P0")
        command("quality", "--check=doubted-age", "--part=P0", "--dismiss", "--reason=They are right")
        assert not any(history().columns.doubt)
