from datetime import date, timedelta

from tests.support import install, load


def test_each_aircraft_has_a_lane_on_which_its_items_stand_at_their_dates(aircraft, page_as):
    load("limits", "part,limit,unit,counts from\nPUMP,100,days,installation")
    for serial, (registration, due_in) in enumerate([("G-ABCD", 40), ("G-ABCD", 41), ("G-EFGH", -5), ("G-EFGH", 99)]):
        install(str(serial), date.today() + timedelta(due_in - 100), registration)
    calendar = page_as("viewer").get("/due/").context["calendar"]
    (late,), (later,) = (lane.marks for lane in calendar.lanes)
    assert [lane.name for lane in calendar.lanes] == ["G-EFGH", "G-ABCD"]
    assert (late.title, late.style) == ("1 item past the due date, 1 by a mandatory limit", "bad firm")
    assert (later.text, later.place) == ("2", calendar.place(date.today() + timedelta(40)))
    assert "aircraft=G-ABCD" in later.url
