import numpy as np

from analytics.common.charts import GOOD, QUIET, TODAY, Chart, axis_title
from planning.tasks.results import InspectionResult


def charts(result: InspectionResult) -> list[Chart]:
    if not (curve := result.get("curve")):
        return []
    across = axis_title("Interval", result["unit"])
    if result["model"] == "hidden":
        caption = "The share of the time that the function is failed and nobody knows, if it fails by chance."
        chart = Chart("Unavailability by interval", across, "Unavailable (%)", caption=caption)
        if curve["likely"]:
            chart.line("Likely", curve["intervals"], 100 * np.array(curve["likely"], dtype=float))
        if curve["bound"]:
            chart.line(
                "At most, at 95% confidence",
                curve["intervals"],
                100 * np.array(curve["bound"], dtype=float),
                QUIET,
                dash="dash",
            )
        chart.rule("Target", y=100 * (1 - result["availability"]))
    else:
        caption = "Inspections, repairs and failures together."
        chart = Chart("Cost by interval", across, axis_title("Cost rate"), caption=caption)
        chart.line("Expected", curve["intervals"], np.array(curve["likely"], dtype=float))
    if result["current_interval"]:
        chart.rule("Today", x=result["current_interval"], colour=TODAY)
    if advised := result["advised_interval"] or (not result["current_interval"] and result["interval"]):
        chart.rule("Advised", x=advised, colour=GOOD)
    return [chart]
