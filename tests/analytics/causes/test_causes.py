import re
from html import unescape

import pytest
from django.utils import timezone

from analytics.causes.of_parts import causes_of_part
from analytics.causes.wordings import grouped
from analytics.models.programme import Alert
from fleet.models import Aircraft, Defect, Part, Removal, Repair, Utilisation
from tests.support import install, load, make, remove

REASONS = ("Fuel leak", "FUEL LEAKING", "LH fuel leak", "Noisy")


@pytest.fixture
def pump(aircraft):
    """In 2023, G-ABCD flies 3,650 h with four removals, and G-EFGH flies 7,300 h with two."""
    for day, hours in (("2020-01-01", 0), ("2024-01-01", 29_220)):
        make(Utilisation, aircraft="G-EFGH", date=day, hours=hours, cycles=hours / 4)
    Aircraft.objects.update(records_from="2022-01-01")
    make(Part, number="PUMP", description="Fuel pump", ata_chapter="28")
    swaps = {
        "G-ABCD": zip(("2023-02-01", "2023-05-01", "2023-08-01", "2023-12-31"), REASONS, strict=True),
        "G-EFGH": (("2022-06-01", "Noisy"), ("2023-04-01", "Noisy"), ("2023-12-31", "")),
    }
    for registration, removals in swaps.items():
        serial = f"{registration}-0"
        install(serial, "2022-01-01", registration, position="LH")
        for day, reason in removals:
            remove(serial, day, reason=reason, serial_on=(serial := f"{registration}-{day}"))
    return Part.objects.get()


def bars(part, title):
    (found,) = (one for one in causes_of_part(part).breakdowns if one.title == title)
    return {bar.name: bar for bar in found.bars}


def test_removals_are_set_against_their_flying(pump):
    assert causes_of_part(pump).counted == "6 unscheduled removals in Jan 2023 to Dec 2023"
    found = {name: (len(bar.ids), bar.exposure, bar.expected) for name, bar in bars(pump, "Aircraft").items()}
    assert found == {"G-ABCD": pytest.approx((4, 3650, 2)), "G-EFGH": pytest.approx((2, 7300, 4))}
    assert bars(pump, "Position")["G-ABCD LH"].expected == pytest.approx(2)


def test_without_the_installed_units_no_share_is_claimed(db):
    rows = "".join(f"PUMP,{month},G-{month % 2},2023-{month:02}-28,U,{100 * month}\n" for month in range(1, 12))
    load("removals", f"pn,sn,ac,red,tty,tsi\n{rows}")
    assert [bar.expected for bar in bars(Part.objects.get(), "Aircraft").values()] == [None, None]


def test_a_removal_counts_against_the_shop_that_repaired_the_unit_before(pump):
    make(Repair, part="PUMP", serial="G-ABCD-2023-02-01", repaired_on="2023-01-20", action="repair", shop="Northside")
    bar = bars(pump, "Last repaired by")["Northside"]
    assert (bar.ids, bar.exposure) == ([Removal.objects.get(removed_on="2023-05-01").pk], pytest.approx(890))


def test_only_a_pilot_s_report_of_the_same_trouble_just_before_is_shown(pump):
    def report(day, text, registration="G-ABCD"):
        return make(Defect, aircraft=registration, reported_on=day, text=text, ata_chapter="28", source="pilot")

    led = report("2023-01-31", "LH fuel pump leaking")
    report("2023-01-10", "LH fuel pump leaking")
    report("2023-01-31", "LH fuel pump leaking", "G-EFGH")
    report("2023-01-31", "RH fuel pump leaking")
    assert [bar.ids for bar in bars(pump, "Pilots' reports before them").values()] == [[led.pk]]


def test_each_bar_opens_its_records(pump, page_as):
    client = page_as("viewer")
    panel = client.get(f"/parts/{pump.pk}/why/").text
    links = re.findall(r'class="bar"\s+href="([^"]+)".*?<strong>(\d+)', panel)
    assert [count for _, count in links[:3]] == ["3", "2", "1"]
    for address, count in links:
        assert len(client.get(unescape(address)).context["table"].paginated_rows) == int(count)
    narrowed = client.get(f"/parts/{pump.pk}/why/records/?by=Reason&bar=Noisy&aircraft=G-EFGH")
    assert len(narrowed.context["table"].paginated_rows) == 1
    assert 'name="bar" value="Noisy"' in narrowed.text


def test_wordings_are_grouped_only_if_they_say_the_same():
    same = ["Pack fault message", "PACK FAULT MSG", "LH pack fault", "Pack fault message"]
    assert set(grouped(same)) == {"Pack fault message (or like it)"}
    apart = ["Valve fails to open", "Valve fails to close", "Valve leaking", "Worn to limit", "Inop", "Robbed", ""]
    assert grouped(apart) == apart


def test_every_kind_of_alert_says_why(demo_records, page_as):
    client = page_as("viewer")
    alerts = list({alert.kind: alert for alert in Alert.objects.all()}.values())
    stamps = {"opened_at": timezone.now(), "updated_at": timezone.now(), "evidence_until": timezone.localdate()}
    alerts.append(Alert.objects.create(kind="rate", key="ata:99", removals={"chapter": "32"}, **stamps))
    alerts.append(Alert.objects.create(kind="dispatch", key="x", removals={}, entries={"kind": "delay"}, **stamps))
    assert {alert.kind for alert in alerts} == set(Alert.Kind.values)
    for alert in alerts:
        first = client.get(f"/alerts/{alert.pk}/why/").context["causes"].breakdowns[0]
        listed = client.get(f"/alerts/{alert.pk}/why/records/", {"by": first.title, "bar": first.bars[0].name})
        assert {row.record.pk for row in listed.context["table"].paginated_rows} <= set(first.bars[0].ids)
        assert listed.context["has_rows"], alert
