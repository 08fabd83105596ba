"""A form that was opened earlier must not undo, unseen, what somebody has changed since."""

import html
import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from django.utils import timezone

from analytics.models.programme import Alert, ProgrammeRules
from analytics.programme import alerts
from fleet import verbs
from fleet.imports import stages
from fleet.models import Defect, Import, Part, Removal, User
from fleet.verbs.users import save_user
from fleet.web.versions import CHANGED
from planning.models import Recommendation
from tests.support import SYSTEM, analyse, install, load, make, remove


@pytest.fixture
def admin(page_as):
    return page_as("admin")


def opened(client, address):
    """The hidden field of the form at that address."""
    return {"version": html.unescape(re.search(r'name="version"\s+value="([^"]+)"', client.get(address).text)[1])}


def test_a_stale_form_does_not_reactivate_a_user(admin, users):
    address = users["maintenance"].get_absolute_url()
    form = {"role": "reliability", "is_active": "on"}
    stale = opened(admin, address)
    save_user(users["maintenance"], {"is_active": False}, SYSTEM)
    assert CHANGED in admin.post(address, form | stale).text
    assert not User.objects.get(username="maintenance").is_active

    fresh = opened(admin, address)
    User.objects.update(last_login=timezone.now())
    assert [admin.post(address, form | fresh).status_code for _ in range(2)] == [302, 302]


def test_a_new_password_does_not_reactivate_a_user(users):
    User.objects.filter(username="viewer").update(is_active=False)
    assert not save_user(users["viewer"], {"password": "new-horse-battery"}, SYSTEM).is_active


@pytest.mark.parametrize("page", ["void", "undo-swap"])
def test_a_removal_that_was_corrected_meanwhile_is_not_voided(admin, aircraft, page):
    install("A", "2021-01-01")
    removal = remove("A", "2022-01-01")
    address = f"{removal.get_absolute_url()}{page}/"
    stale = opened(admin, address)
    verbs.correct(removal, {"reason": "Leak"}, "From the log", SYSTEM)
    assert CHANGED in admin.post(address, stale | {"reason": "Wrong"}).text
    assert Removal.objects.exists()


def test_the_programmes_settings(admin, users):
    values = {name: getattr(ProgrammeRules(), name) for name in ProgrammeRules.EDITABLE}
    stale = opened(admin, "/programme/settings/")
    alerts.change_rules(values | {"alert_k": 3}, users["reliability"])
    assert CHANGED in admin.post("/programme/settings/", stale | values | {"rogue_months": 6}).text
    assert ProgrammeRules.in_force().alert_k == 3


def test_an_alerts_action(admin, users):
    now = timezone.now()
    alert = Alert.objects.create(kind="rate", removals={}, evidence_until=now.date(), opened_at=now, updated_at=now)
    stale = opened(admin, alert.get_absolute_url())
    alerts.advance(alert, status="in_hand", note="Change the seal", user=users["reliability"])
    assert (
        CHANGED in admin.post(f"{alert.get_absolute_url()}step/", stale | {"status": "closed", "note": "Chance"}).text
    )
    assert CHANGED in admin.post(f"{alert.get_absolute_url()}assign/", stale | {"owner": users["admin"].pk}).text
    assert Alert.objects.values_list("status", "owner").get() == ("in_hand", None)


def test_advice_whose_evidence_has_changed(admin):
    load("removals", "pn,sn,red,tty,tsi\n" + "".join(f"PUMP,{n},2020-01-01,U,{600 + 5 * n}\n" for n in range(100)))
    analyse("interval", "PUMP", preventive_cost=1, corrective_cost=9)
    address = Recommendation.objects.get().get_absolute_url()
    stale = opened(admin, address)
    Recommendation.objects.update(warnings=["New doubts."], updated_at=timezone.now())
    assert CHANGED in admin.post(f"{address}decide/", stale | {"approve": ""}).text
    assert admin.post(f"{address}decide/", opened(admin, address) | {"approve": ""}).status_code == 302


@pytest.mark.parametrize("button", ["accept", "remap"])
def test_an_import_that_somebody_has_read_in_another_way(admin, button):
    file = SimpleUploadedFile("a.csv", b"pn,sn,red,tty,tsi\nPUMP,1,01/02/2020,U,500\nPUMP,2,2020-03-04,U,500\n")
    address = admin.post(reverse("import-upload"), {"kind": "removals", "file": file})["Location"]
    stale = opened(admin, address)
    job = Import.objects.get()
    stages.again(job, stages.Options(skip_invalid=True), SYSTEM, dry_run=True)
    assert "Somebody changed how" in admin.post(reverse(f"import-{button}", args=[job.pk]), stale, follow=True).text
    assert not Removal.objects.exists()


def test_a_digest_that_was_chosen_in_another_window(admin):
    stale = opened(admin, "/account/digest/")
    assert admin.post("/account/digest/", stale | {"limits": "on"}).status_code == 302
    assert CHANGED in admin.post("/account/digest/", stale | {"alerts": "on"}).text


@pytest.mark.parametrize("address", ["/costs/", "/parts/{}/costs/"])
def test_costs(admin, address):
    address = address.format(make(Part, number="PUMP").pk)
    stale = opened(admin, address) | {"failure_extra_cost": 9}
    assert [admin.post(address, stale | {"replacement_cost": 1}).status_code for _ in range(2)] == [302, 302]
    assert CHANGED in admin.post(address, stale | {"replacement_cost": 2}).text


def test_a_removals_link_to_the_log(admin, aircraft):
    install("A", "2021-01-01")
    removal = remove("A", "2022-01-01")
    address = f"{removal.get_absolute_url()}link/"
    stale = opened(admin, address)
    defect = make(Defect, aircraft="G-ABCD", reported_on="2022-01-01", text="Pump leaks")
    assert admin.post(address, stale | {"defect_id": defect.pk}).status_code == 302
    assert CHANGED in admin.post(address, stale).text
