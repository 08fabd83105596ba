from datetime import date, timedelta

import pytest

from fleet.models import Defect
from fleet.records.deferrals import most_urgent, open_deferrals, where_expired
from tests.support import make


def defect(days_ago=0, text="LH pack fault", **values):
    return make(Defect, aircraft="G-ABCD", reported_on=date.today() - timedelta(days_ago), text=text, **values)


@pytest.mark.parametrize(("category", "days"), [("B", 3), ("C", 10), ("D", 120)])
def test_a_deferral_holds_through_its_last_day(aircraft, category, days):
    last_day, late = (defect(ago, mel_category=category) for ago in (days, days + 1))
    assert (last_day.expires_on, last_day.has_expired, late.has_expired) == (date.today(), False, True)
    assert list(open_deferrals().filter(where_expired())) == [late]


def test_category_a_is_given_no_date_and_is_listed_after_only_the_expired(aircraft):
    made = [defect(ago, mel_category=category) for ago, category in ((100, "D"), (0, "B"), (0, "A"), (11, "C"))]
    assert made[2].expires_on is None
    assert most_urgent(open_deferrals(), 4) == made[::-1]


def test_one_press_defers_and_one_closes(aircraft, page_as):
    client = page_as("maintenance")
    record = defect(2, action="Placarded.")
    pages = ("/", f"/aircraft/{aircraft.pk}/open/", "/defects/")
    for category in ("C", "C", "D"):
        reply = client.post(f"/defects/{record.pk}/defer/", {"mel_category": category}, follow=True)
    assert "Not saved. It is deferred under category C" in reply.text
    until = date.today() + timedelta(8)
    assert all(f"MEL C until {until.day} {until:%b %Y}" in client.get(address).text for address in pages)

    for action in ("Valve changed.", "Valve changed.", ""):
        client.post(f"/defects/{record.pk}/close/", {"action": action})
    record.refresh_from_db()
    assert (record.closed_on, record.action) == (date.today(), "Placarded.\nValve changed.")
    assert not any("MEL C" in client.get(address).text for address in pages)
    assert "Not saved" in client.post(f"/defects/{record.pk}/defer/", {"mel_category": "C"}, follow=True).text


def test_a_late_second_close_keeps_the_first_date(aircraft, page_as):
    record = defect(5, mel_category="C", closed_on=date.today() - timedelta(3))
    page_as("maintenance").post(f"/defects/{record.pk}/close/")
    assert Defect.objects.get().closed_on == record.closed_on


def test_an_expired_deferral_needs_attention(aircraft, page_as):
    defect(4, mel_category="B")
    today = page_as("maintenance").get("/").text
    assert "These need attention" in today
    assert "deferral past the MEL limit" in today


def test_closing_the_latest_report_of_a_repeat_points_to_the_first_deferral(aircraft, page_as):
    first, _, latest = defect(2, mel_category="C"), defect(1), defect(0, mel_category="C")
    other = defect(1, "Seat 12C recline broken", mel_category="D")
    client = page_as("maintenance")
    assert "still has 2 open deferrals" in client.post(f"/defects/{latest.pk}/close/", follow=True).text
    panel = client.get(f"/defects/{latest.pk}/repeats/").text
    assert f"/defects/{first.pk}/close/" in panel
    assert f"/defects/{other.pk}/close/" not in panel


def test_an_aircraft_shows_a_defect_that_nobody_has_answered(aircraft, page_as, mechanic):
    defect(text="Wiper torn", actor=mechanic)
    defect(text="Lamp out", action="Relamped.", actor=mechanic)
    client = page_as("maintenance")
    panel = client.get(f"/aircraft/{aircraft.pk}/open/").text
    assert ("Wiper torn" in panel, "Lamp out" in panel) == (True, False)
    assert "Report a defect" in client.get(aircraft.get_absolute_url()).text
