from django.conf import settings

from analytics.common.charts import DATA, SERIES, Chart, axis_title
from planning.budget.lines import KINDS
from planning.budget.results import BudgetResult


def budget_chart(result: BudgetResult) -> Chart:
    months = [f"{row['month']}-01" for row in result["months"]]
    chart = Chart("Cost in each month", "", axis_title("Cost", settings.CURRENCY))
    for (kind, label), colour in zip(KINDS.items(), SERIES, strict=False):
        if result["kinds"][kind]:
            chart.bars(label, months, [round(row[kind]) for row in result["months"]], colour)
    if before := [round(row["last_year"]) for row in result["months"] if row["last_year"] is not None]:
        chart.line("A year before", months[: len(before)], before, DATA, dash="dot")
        chart.caption = "A year before is the work that was recorded then, at the costs that parts and tasks have now."
    chart.layout["barmode"] = "stack"
    chart.layout["xaxis"] |= {"type": "date", "hoverformat": "%b %Y"}
    return chart
