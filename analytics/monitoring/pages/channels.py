"""A component's sensor readings, as they were recorded."""

from datetime import UTC, datetime

import numpy as np
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import path
from numpy.typing import ArrayLike

from analytics.common.charts import MOST_POINTS, Chart, axis_title
from analytics.sensor_changes.verbs import channels_of
from fleet.common.wording import counted
from fleet.models import Component, ReadingChunk, Role
from fleet.pages.search import typed
from fleet.records.sensors import Series, load_series
from fleet.web import site
from fleet.web.access import requires


def _extreme_rows(values: np.ndarray) -> np.ndarray:
    """Thins a long series to each stretch's least and greatest reading, so that no spike is lost."""
    if len(values) <= MOST_POINTS:
        return np.arange(len(values))
    stretches = np.array_split(np.arange(len(values)), MOST_POINTS // 2)
    return np.unique([rows[pick(values[rows])] for rows in stretches for pick in (np.argmin, np.argmax)])


def _channel_chart(series: Series, life_unit: str) -> Chart:
    keep = _extreme_rows(series.values)
    x: ArrayLike
    if series.axis == ReadingChunk.Axis.AGE:
        x = series.at[keep]
        x_title = axis_title("Age since new", life_unit)
    else:
        x = [datetime.fromtimestamp(seconds, UTC).isoformat() for seconds in series.at[keep]]
        x_title = "Time (UTC)"
    chart = Chart(
        f"Readings of {series.channel}",
        x_title,
        axis_title(series.channel, series.unit),
        caption=counted(len(series.at), "reading"),
    )
    return chart.points("", x, series.values[keep], size=4)


@requires(Role.VIEWER)
def channels_panel(request: HttpRequest, pk: int) -> HttpResponse:
    component = get_object_or_404(Component.with_voided, pk=pk)
    names = channels_of(component)
    chosen = typed(request, "channel")
    if chosen not in names:
        chosen = names[0] if names else ""
    charts = [
        _channel_chart(series, component.part.life_unit)
        for series in load_series(component.reading_chunks.filter(channel=chosen))
    ]
    return render(
        request,
        "analytics/monitoring/readings.html",
        {"component": component, "names": names, "chosen": chosen, "charts": charts},
    )


urlpatterns = [path("components/<int:pk>/channels/", channels_panel, name="component-channels")]
site.add_panel("component", "component-channels", 90)
