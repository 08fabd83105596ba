"""What should we do about this part? `interval` is a view of the same judgement."""

from dataclasses import replace
from typing import Any

from analytics.common.description import Analysis
from analytics.derived.dependencies import FAMILY, HISTORY
from analytics.history.service import service_history
from analytics.life.similar import POOLS
from planning.checks.spacing import CHECK_SPACING
from planning.intervals import charts as interval_charts
from planning.intervals import inputs as interval_inputs
from planning.intervals import results as interval_results
from planning.intervals.parameters import IntervalParameters
from planning.policies import charts, inputs, judge, results
from planning.policies.advice import recommend
from planning.policies.parameters import PolicyParameters
from planning.review.dependencies import DECISIONS

analysis: Analysis[Any, Any] = Analysis(
    name="policy",
    title="Best policy",
    question="What should we do about this part? Weighs intervals and every other policy that its data support.",
    parameters=PolicyParameters,
    compute=judge.compute,
    charts=charts.charts,
    from_table=inputs.from_table,
    from_records=inputs.from_records,
    reads=(*HISTORY, *DECISIONS, FAMILY, *POOLS, CHECK_SPACING),
    columns=inputs.COLUMNS,
    after_run=recommend,
    details=results.details,
    order=1,
)
interval = replace(
    analysis,
    name="interval",
    title="Replacement interval",
    question="At what age is it cheapest to replace it?",
    view_of=analysis.name,
    parameters=IntervalParameters,
    compute=judge.interval_view,
    charts=interval_charts.charts,
    from_table=interval_inputs.from_table,
    from_records=lambda part, parameters: inputs.for_the_interval(service_history(part), parameters),
    from_history=inputs.for_the_interval,
    columns=interval_inputs.COLUMNS,
    stands_alone=True,
    details=interval_results.details,
    order=20,
    folder="planning/intervals",
)
analysis_views = (interval,)
