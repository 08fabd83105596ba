"""Remaining life where sensors are replaced or stick, units come off on condition, or a column gives the answer."""

from dataclasses import replace

import numpy as np
import pytest

from analytics.methods.condition.giveaways import giveaways
from analytics.methods.condition.preparation import Doubt, Preparation
from analytics.methods.condition.remaining import removed_on_condition
from tests.situations.sensors import (
    CAP,
    SensedPart,
    as_it_is,
    errors_near_failure,
    judged,
    mostly_removed_when_worn,
    with_step,
    with_stuck_sensor,
)
from tests.support import analyse_file
from tests.wearing import until


def test_bounds_hold_when_a_sensor_is_replaced_or_sticks():
    ways = (as_it_is, with_step(0.3), with_stuck_sensor, with_step(-0.3))
    clean, replaced, stuck, jumped = judged(SensedPart(), 0, in_service=ways)
    assert clean["given"] > 0.97
    for found in (clean, replaced, stuck):
        assert found["held"] >= 0.85
        assert found["given"] >= 0.5
        assert found["caught"] >= 0.8
    # A jump towards failure may be damage, so it is doubted and not corrected.
    assert jumped["given"] < 0.25


def test_a_logged_change_of_sensor_is_corrected_whichever_way_it_goes_and_however_far():
    ways = [with_step(share, logged=True) for share in (-3, -0.3, 0, 0.1, 0.3, 3)]
    for found in judged(SensedPart(), 0, in_service=ways):
        assert found["held"] >= 0.85
        assert found["given"] >= 0.9
        assert found["caught"] >= 0.8


def test_a_jump_towards_failure_is_wear_late_in_life_and_a_doubt_early():
    random = np.random.default_rng(3)
    preparation = Preparation.learn(SensedPart().units(40, random))
    (unit,) = SensedPart().units(1, random)
    for share, doubt in ((0.3, Doubt.STEP), (0.85, Doubt.NONE)):
        readings = unit.readings + np.outer(unit.ages > share * unit.end_age, [3, 0, 0])
        jumped = until(replace(unit, readings=readings), (share + 0.07) * unit.end_age)
        assert preparation.signals(jumped).doubts[-1] == doubt


def test_bounds_hold_when_most_past_units_came_off_on_condition():
    (found,) = judged(SensedPart(), 1, in_training=mostly_removed_when_worn, count=100)
    assert found["on_condition"]
    assert found["held"] >= 0.85
    assert found["claimed"] < found["held"] + 0.08


@pytest.mark.parametrize("age", [lambda random: 900, lambda random: random.uniform(200, 1500)])
def test_removal_by_age_is_not_taken_for_removal_on_condition(age):
    random = np.random.default_rng(0)
    assert not removed_on_condition([until(unit, age(random)) for unit in SensedPart().units(80, random)])


def test_the_learner_for_the_end_of_life_has_no_say_where_it_is_wrong():
    # It goes by each channel's level, which says little when every unit has a baseline of its own.
    part, random = SensedPart(noise=0.02, baseline=1), np.random.default_rng(0)
    say, chosen, whole, _ = errors_near_failure(part.units(20, random), part.units(20, random), CAP, quick=True)
    assert say == 0
    assert chosen < 0.9 * whole


def with_column(unit, column):
    return replace(unit, readings=np.c_[unit.readings, column])


@pytest.mark.parametrize(
    ("column", "told"),
    [
        (lambda ages, life: (life - ages).round(), "the life left"),
        (lambda ages, life: np.minimum(life - ages, 300) / 60, "the life left"),
        (lambda ages, life: life - ages + np.random.default_rng(int(life)).normal(0, 20, len(ages)), "the life left"),
        (lambda ages, life: 1.0 * (life - ages < 100), "the life left"),
        (lambda ages, life: (100 * ages / life).round(), "the share of life used"),
        (lambda ages, life: np.full(len(ages), life), "the length of the life"),
        (lambda ages, life: ages, None),
    ],
)
def test_a_column_that_gives_the_answer_away_is_found_by_its_values(column, told):
    units = SensedPart(noise=0.01).units(30, np.random.default_rng(0))
    assert giveaways([with_column(unit, column(unit.ages, unit.end_age)) for unit in units]) == (
        {3: told} if told else {}
    )


def test_such_a_column_is_named_and_moves_no_prediction(tmp_path):
    random = np.random.default_rng(0)

    def written(name, units, column):
        rows = [
            ",".join(map(str, [unit.name, age, *readings, column(unit.ages[-1] - age)]))
            for unit in units
            for age, readings in zip(unit.ages, unit.readings.round(4), strict=True)
        ]
        (path := tmp_path / name).write_text("\n".join(["unit,time,heat,flow,shake,x7", *rows]))
        return path

    training = written("training.csv", SensedPart(every=40).units(25, random), lambda left: left)
    in_service = [until(unit, 600) for unit in SensedPart(every=40).units(3, random)]
    first, second = (
        analyse_file("remaining-life", training, "--predict", written("service.csv", in_service, column))
        for column in (lambda left: 5, lambda left: 9000 + left)
    )
    assert "“x7” is left out" in first["warnings"][0]
    assert first["units"] == second["units"]
    assert first["validation"]["rmse"] > 20
