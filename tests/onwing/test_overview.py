from datetime import date, timedelta

from analytics.programme import refresh
from tests.support import analyse, install, load, remove

LIVES = "pn,sn,red,tty,tsi\n" + "".join(f"PUMP,{n},2020-01-01,U,{900 + 10 * n}\n" for n in range(40))


def test_a_new_installation_leads_from_import_to_the_first_recommendation(page_as):
    client = page_as("reliability")

    def done():
        return [step.done for step in client.get("/").context["steps"]]

    assert done() == [False] * 4
    assert "/imports/?holds=removals" in client.get("/removals/").text
    load("removals", LIVES)
    run = analyse("interval", "PUMP")
    assert done() == [True, True, False, False]
    assert list(client.get("/recommendations/").context["uncosted"]) == [run]
    load("parts", "pn,replacement cost,failure extra cost\nPUMP,100,900")
    analyse("interval", "PUMP")
    assert done() == []
    assert "Waiting for your decision" in client.get("/").text
    assert "Waiting for your decision" not in page_as("maintenance").get("/").text


def steady_removals(first, last, every):
    """Ten positions, in each of which a unit comes off unscheduled after `every` days at ten hours a day."""
    rows = []
    for position in range(10):
        day = first + timedelta(position * every // 10)
        while day < last:
            off = day + timedelta(every)
            ending = f"{off},U,{10 * every}" if off <= last else ",,"
            rows.append(f"PUMP,{position}-{day},G-{position},1,{day},{ending}\n")
            day = off
    return "pn,sn,ac,position,installed on,removed on,removal type,tsi\n" + "".join(rows)


def test_the_main_figures_are_the_records_own_and_open_those_records(page_as):
    load("removals", steady_removals(date(2019, 11, 1), date(2023, 1, 20), 50))
    refresh.start(None, wait=True)
    client = page_as("viewer")
    home = client.get("/")
    unscheduled, mtbur = home.context["stats"]
    # Ten positions for 365 days, with a removal every 50.
    assert (unscheduled.figure, unscheduled.change, unscheduled.state) == ("73", "as the year before", "")
    assert client.get(f"{unscheduled.url}&export=csv").getvalue().count(b"unscheduled") == 73
    assert mtbur.figure == "500 h"
    bars = home.context["charts"][0].traces[0]
    assert bars["customdata"][-1] == "/removals/?date_from=2022-12-01&date_to=2022-12-31"


def test_a_late_start_of_the_records_is_not_shown_as_a_rise(page_as):
    load("removals", steady_removals(date(2021, 6, 1), date(2023, 1, 20), 50))
    refresh.start(None, wait=True)
    assert [stat.change for stat in page_as("viewer").get("/").context["stats"]] == ["", ""]


def test_a_new_site_has_no_chart_until_something_has_come_off(aircraft, page_as):
    install("1", "2021-01-01")
    client = page_as("reliability")
    refresh.up_to_date()
    assert not client.get("/").context["charts"]
    remove("1", "2023-06-01")
    refresh.up_to_date()
    assert client.get("/").context["charts"]
