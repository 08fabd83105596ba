"""The service history against simulated truth, and on an airline's export: python -m benchmarks.records"""

from benchmarks.scratch import SHARED, open_site, table

SEEDS = range(100, 140)
COSTS = {"preventive_cost": 1000, "corrective_cost": 5000}


def simulated() -> None:
    from tests.situations.records import CLEAN, UNTIDY, accuracy, disturbance

    rows = []
    for name, situation in UNTIDY.items():
        found = accuracy(situation, SEEDS).values()
        truth = f"W({situation.shape:g}, {situation.scale:,})"
        rows.append([name, truth, *(f"{ratio - 1:+.1%}, {held:.0%}" for ratio, held in found)])
    table("Untidy records", ["Records", "Truth", "Shape: error, bounds held", "Scale: error, bounds held"], rows)
    rows = [[name, *(f"{share:.2%}" for share in disturbance(situation, SEEDS))] for name, situation in CLEAN.items()]
    table("Clean records", ["Fleet", "Greatest change in a parameter", "Records doubted"], rows)


def airline() -> None:
    from django.db.models import Count

    from analytics.history.service import service_history
    from fleet.models import Part
    from tests.support import analyse, command

    export = SHARED / "removals/airline_removals.csv"
    command("import_file", "removals", export, "--set=removal_type=unscheduled", "--keep-faulty", "--skip-invalid")
    most_removed = Part.objects.annotate(off=Count("components__installations__removals")).order_by("-off", "number")
    with_ages = (part for part in most_removed if service_history(part).used["failed"].sum() >= part.off / 2)
    rows = []
    for part, _ in zip(with_ages, range(20), strict=False):
        result = analyse("interval", part.number, failure_share=1, **COSTS).result
        service = result["service"]
        if not (checked := result.get("reconciliation")):
            rows.append([part.number, service["units_flying"], "", 0, service["last_year_removals"] or 0, "", "None"])
            continue
        apart = f"{checked['expected'] / checked['actual'] - 1:+.0%}" if checked["actual"] else ""
        fleet = (service["units_flying"], f"{service['yearly_usage']:,.0f} {service['unit']}")
        money = "Withheld" if not checked["agrees"] else "Given" if result["change"]["recommended"] else "No saving"
        rows.append([part.number, *fleet, f"{checked['expected']:.0f}", checked["actual"], apart, money])
    table("The airline export", ["P/N", "Flying", "Yearly usage", "Implied", "Last year", "Apart", "Money"], rows)


if __name__ == "__main__":
    open_site()
    simulated()
    airline()
