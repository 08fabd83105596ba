from planning.models.webhooks import Webhook, WebhookDelivery

SOUND = {"name": "<i>MRO", "url": "http://127.0.0.1/in", "topics": ["alerts"]}
BAD_URLS = (
    "ftp://127.0.0.1/",
    "file:///x",
    "http://",
    "http://a b/",
    "http://u:p@localhost/",
    "http://[",
    "http://a:x",
)


def test_bad_input_names_its_field(api_as):
    api = api_as("admin")
    api.post("/api/v1/webhooks/", SOUND | {"name": "Taken"})
    faults = [("name", "Taken"), ("name", "x" * 61), ("topics", []), ("topics", ["x"]), ("secret", "mine")]
    for field, value in [*faults, *(("url", url) for url in BAD_URLS)]:
        reply = api.post("/api/v1/webhooks/", SOUND | {field: value})
        assert (reply.status_code, list(reply.json())) == (400, [field]), value


def test_the_api_does_it_all_and_shows_each_secret_once(api_as):
    api = api_as("admin")
    added = api.post("/api/v1/webhooks/", SOUND).json()
    address = f"/api/v1/webhooks/{added['id']}/"
    assert api.post(f"{address}rotate-secret/").json()["secret"] != added["secret"]
    delivery = api.post(f"{address}test/").json()
    assert api.post(f"/api/v1/webhook-deliveries/{delivery['id']}/retry/").json()["state"] == "waiting"
    assert api.post(f"{address}retry/").json()["waiting"] == 1
    assert api.get("/api/v1/webhook-deliveries/?delivered=true").json()["count"] == 0
    paused = api.patch(address, {"paused": True})
    assert (paused.json()["state"], paused.json()["topics"], "secret" in paused.text) == ("paused", ["alerts"], False)
    assert api.post(f"{address}test/").status_code == 400
    assert (api.delete(address).status_code, WebhookDelivery.objects.count()) == (204, 0)


def test_the_pages_do_it_all_and_show_each_secret_once(page_as):
    page = page_as("admin")
    added = page.post("/webhooks/add/", SOUND)
    assert added.context["secret"] in added.text
    assert "no-store" in added["Cache-Control"]
    address = Webhook.objects.get().get_absolute_url()
    version = {"version": page.get(f"{address}rotate/").context["form"]["version"].value()}
    assert "whsec_" in page.post(f"{address}rotate/", version).text
    digest = Webhook.objects.get().secret_digest
    assert "whsec_" not in page.post(f"{address}rotate/", version).text
    assert Webhook.objects.get().secret_digest == digest

    page.post(f"{address}edit/", SOUND | {"topics": ["imports"]})
    for button in ("test", "retry", "pause"):
        page.post(f"{address}act/", {button: ""})
    assert (Webhook.objects.get().topics, Webhook.objects.get().paused) == (["imports"], True)
    assert (
        "1 event is waiting"
        in page.post(f"/webhooks/deliveries/{WebhookDelivery.objects.get().pk}/retry/", follow=True).text
    )
    for one in ("/webhooks/", address, f"{address}edit/", f"{address}delete/"):
        text = page.get(one).text
        assert ("&lt;i&gt;MRO" in text, "<i>" in text, "whsec_" in text) == (True, False, False), one
    page.post(f"{address}delete/")
    assert not Webhook.objects.exists()
