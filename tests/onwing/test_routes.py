"""Walks every route, on the simulated fleet, as each role and as nobody."""

import json
import re

from django.apps import apps
from django.db import connection, transaction
from django.db.models import Value
from django.db.models.functions import Concat
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import URLResolver, get_resolver, reverse

from analytics import runs
from analytics.models import Run
from analytics.programme import refresh as programme
from fleet.models import Aircraft, Component, Defect, Installation, Part, ReadingChunk, Removal, Repair, Role, User
from fleet.web import catalogue
from planning.models import Recommendation

PUBLIC = {"healthz", "login", "logout", "due-calendar", "demo-progress"}
PUBLIC |= {"sign-on", "sign-on-return", "password-forgotten", "password-reset"}
# All that a role may send changes to. A new route that takes changes must be entered here.
VIEWER = r"account|revoke-token|change-password|api:tokens-.*|calendar-link|api:due-calendar|list-(columns|filters)"
VIEWER += r"|(api:account-)?digest|sign-on-link"
RECORDS = "|".join(f"{kind.key}-(add|correct|confirm|void)|api:{kind.slug}-.*" for kind in catalogue.KINDS)
MAINTENANCE = rf"{RECORDS}|removal-(undo-swap|link)|import-.*|api:imports-.*|api:readings-.*|inspection-reading.*"
MAINTENANCE += r"|note-add|api:notes-list|accomplishment-link|defect-(defer|close)"
MAINTENANCE += r"|(api:)?sensor-changes?-.*"
PLANNER = (
    r"flying-(add|remove)|stock-start|api:(forecasts|flying-plan|stock-plans)-.*"
    r"|hangarcheck-(add|correct|void)|api:checks-.*|plan-settings|api:plan-settings-.*"
    r"|workplan-(start|pin)|api:work-plans-.*|budget-start|scenario-.*|api:(budgets|scenarios)-.*"
)
RELIABILITY = (
    r"(api:)?(runs?|batches|recommendations?|alerts?|reports?|programme|monitors?)-.*|analyse-all|workbench"
    r"|limit-(add|correct|void)|api:limits-.*|quality-(decide|undo)|api:quality-decisions-.*"
    r"|(aircraft|part|component)-merge|merge-undo|api:merges-.*"
    r"|coverage-(rule|withdraw)|api:coverage-rulings-.*"
    r"|narrowing-.*|api:narrowings-.*|policyrule-(end|keep)|api:policy-rules-.*|approvalstage-record"
    r"|task-(add|correct|void|run-start)|api:(tasks|task-verdicts|due-tasks)-.*"
    r"|operatorcontract-(add|correct|void)|api:contracts-.*"
    r"|warranty-(add|correct|void)|api:warranties-.*|repeat-(decide|undo)|api:(repeats|repeat-decisions)-.*"
    r"|(default|ticked|part)-costs|part-cost|part-failure-share|analyse-ticked|api:default-costs-.*"
    # Others may withdraw only their own.
    r"|note-withdraw|api:notes-withdraw"
)
ADMIN = r"(api:)?(users?|webhooks?)-.*"
MAY_CHANGE = dict(zip(Role.values, (VIEWER, MAINTENANCE, PLANNER, RELIABILITY, ADMIN), strict=True))
MARKUP = "<X-MARK>"
WORDS = {"method": "life", "kind": "removals", "field": "part", "about": "part", "key": "0", "token_key": "0"}


def routes(patterns=None, namespace=""):
    for entry in get_resolver().url_patterns if patterns is None else patterns:
        if isinstance(entry, URLResolver):
            yield from routes(entry.url_patterns, f"{entry.namespace}:")
        else:
            arguments = {name: WORDS.get(name, 1) for name in entry.pattern.regex.groupindex}
            yield namespace + entry.name, reverse(namespace + entry.name, kwargs=arguments), entry.callback


def clients():
    yield None, Client()
    for role in Role.values:
        client = Client()
        client.force_login(
            User.objects.create(username=f"a-{role}", role=role), "django.contrib.auth.backends.ModelBackend"
        )
        yield role, client


def refused(response):
    return response.status_code in (401, 403) or response.get("Location", "").startswith("/login/")


def least_role(name):
    return next((role for role, names in MAY_CHANGE.items() if re.fullmatch(names, name)), None)


def test_every_route_has_a_rule_and_keeps_it(demo_records):
    assert not programme.standing().behind  # or merely looking would queue a refresh
    for role, client in clients():
        if connection.vendor != "sqlite" and role != Role.ADMIN:
            continue  # the rules are the same on any database, and an admin reaches every query
        for name, address, view in routes():
            rule = getattr(view, "required_role", None)
            assert rule or hasattr(view, "cls"), f"{name} has no rule"
            assert (rule == "public") == (name in PUBLIC), name
            if name in PUBLIC:
                continue
            needed = least_role(name)
            allowed = role and needed and Role.values.index(role) >= Role.values.index(needed)
            for method in set(getattr(view, "actions", ("get", "post"))) - {"head"}:
                with transaction.atomic(), CaptureQueriesContext(connection) as queries:
                    response = getattr(client, method)(address, content_type="application/json")
                    wrote = any(query["sql"].startswith(("INSERT", "UPDATE", "DELETE")) for query in queries)
                    transaction.set_rollback(True)
                connection.queries_log.clear()
                seen = f"{role} {method} {name}: {response.status_code}"
                assert response.status_code < 500, seen
                if role is None or (needed == Role.ADMIN != role):
                    assert refused(response), seen
                elif method == "get":
                    assert not (refused(response) and (allowed or rule in (None, Role.VIEWER))), seen
                elif allowed:
                    assert not refused(response), seen
                elif rule == Role.VIEWER or (rule and not needed):
                    assert not wrote, seen  # a page that only reads
                else:
                    assert refused(response) or (response.status_code == 405 and not wrote), seen


def test_no_route_edits_history():
    assert not [
        address for _, address, view in routes() if "history" in address and set(view.actions) - {"get", "head"}
    ]
    assert not apps.is_installed("django.contrib.admin")


def add_markup():
    texts = {
        Aircraft: ("registration", "aircraft_type", "operator"),
        Part: ("number", "description", "family"),
        Component: ("serial", "note"),
        Installation: ("position",),
        Removal: ("reason", "failure_mode"),
        Repair: ("damage_type", "note", "shop"),
        Defect: ("text", "action", "reference"),
        ReadingChunk: ("unit",),
        Recommendation: ("reason",),
        User: ("username",),
    }
    # A policy names its channel, so the brakes' stays as it is.
    ReadingChunk.objects.exclude(channel="wear pin").update(channel=Concat("channel", Value(MARKUP)))
    for model, fields in texts.items():
        model._base_manager.update(
            **{name: Concat(name, Value(MARKUP), output_field=model._meta.get_field(name)) for name in fields}
        )


def test_markup_stays_text_on_pages_and_in_charts(demo_records):
    add_markup()
    client = dict(clients())[Role.ADMIN]
    latest = {run.method: run for run in Run.objects.filter(status="finished").exclude(part=None).order_by("-id")}
    addresses = {address for name, address, _ in routes() if not name.startswith("api:")}
    addresses |= {record.get_absolute_url() for record in {r.kind: r for r in Recommendation.objects.all()}.values()}
    for earlier in latest.values():
        run = runs.start(earlier.analysis, earlier.parameters, None, earlier.part, wait=True)
        assert run.status == "finished", run.error
        unit = Component.objects.filter(part=run.part, installations__ended=False).first()
        addresses |= {
            run.get_absolute_url(),
            f"{run.get_absolute_url()}records/",
            run.part.get_absolute_url(),
            unit.get_absolute_url(),
        }

    escaped, seen = 0, set()
    while addresses - seen:
        seen.add(address := min(addresses - seen))
        response = client.get(address)
        if response.status_code != 200 or "html" not in response["Content-Type"]:
            continue
        assert "<X-MARK" not in response.text.upper(), address
        escaped += "&lt;X-MARK" in response.text.upper().replace("&LT;", "&lt;")
        for figure in map(json.loads, re.findall(r'<script type="application/json">(.*?)</script>', response.text)):
            assert "<X-MARK" not in json.dumps([figure["data"], figure["layout"]]).upper(), address
        addresses |= set(re.findall(r'hx-get="([^"?]+)"', response.text))
    assert escaped > 30


def test_every_list_sorts_by_each_of_its_columns(demo_records):
    client, sorts = dict(clients())[Role.ADMIN], 0
    for address in (address for name, address, _ in routes() if name.endswith("-list") and ":" not in name):
        for query in re.findall(r'href="(\?sort=[^"]+)"', client.get(address).text):
            assert client.get(address + query).status_code == 200, address + query
            sorts += 1
    assert sorts > 60


def test_query_counts_do_not_grow_with_the_rows(demo_records):
    client = dict(clients())[Role.ADMIN]

    def queries_for(address):
        with CaptureQueriesContext(connection) as queries:
            client.get(address)
        return len(queries)

    for name, address, _ in routes():
        if name.startswith("api:") and name.endswith("-list"):
            assert queries_for(f"{address}?limit=1") == queries_for(address), name
        elif name.endswith("-list"):
            assert queries_for(f"{address}?per_page=1") == queries_for(address), name
