from tests.support import analyse, load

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
