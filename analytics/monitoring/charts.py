"""The chart that every analysis of sensor readings draws for a unit."""

from analytics.common.charts import MODEL, Chart, axis_title
from analytics.methods.condition.calibration import CONFIDENCE
from analytics.monitoring.results import UnitEstimate


def estimate_over_time(unit: UnitEstimate, life_unit: str) -> Chart:
    trace = unit["trace"]
    chart = Chart(
        f"Remaining life of {unit['unit']}",
        axis_title("Age", life_unit),
        axis_title("Remaining life", life_unit),
        caption="Each point uses only the readings up to its age.",
    )
    chart.layout["yaxis"]["rangemode"] = "tozero"
    chart.band(f"{CONFIDENCE:.0%} bounds", trace["ages"], trace["lower"], trace["upper"])
    chart.line("Predicted", trace["ages"], trace["remaining"])
    return chart.points("", trace["ages"][-1:], trace["remaining"][-1:], MODEL)
