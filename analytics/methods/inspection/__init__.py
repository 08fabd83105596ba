"""Intervals of inspection: for failures that stay hidden, and for defects that grow into failures."""

from analytics.methods.inspection.delay_time import DelayTime, InspectionCosts
from analytics.methods.inspection.hidden import HiddenFailures
from analytics.methods.inspection.sample import Found, Inspections

__all__ = ["DelayTime", "Found", "HiddenFailures", "InspectionCosts", "Inspections"]
