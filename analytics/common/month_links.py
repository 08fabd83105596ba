"""Makes each month of a chart open the removals behind it."""

from calendar import monthrange
from datetime import date
from urllib.parse import urlencode

from django.urls import reverse

from analytics.common.charts import Chart


def _dates(month: str) -> str:
    first = date.fromisoformat(f"{month[:7]}-01")
    return f"date_from={first}&date_to={first.replace(day=monthrange(first.year, first.month)[1])}"


def with_month_links(chart: Chart, **filters: str) -> Chart:
    """For a chart whose x values are months, as "2024-03". `filters` are those of the list of removals."""
    address = f"{reverse('removal-list')}?{urlencode(filters)}{'&' if filters else ''}"
    for trace in chart.traces:
        trace["customdata"] = [address + _dates(month) for month in trace["x"]]
    return chart
