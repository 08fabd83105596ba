"""At what age should this part be replaced?"""

from analytics.common.description import Analysis
from analytics.derived.dependencies import FAMILY, HISTORY
from analytics.life.similar import POOLS
from planning.intervals.advice import recommend
from planning.intervals.charts import charts
from planning.intervals.inputs import COLUMNS, from_history, from_records, from_table
from planning.intervals.parameters import IntervalParameters
from planning.intervals.results import details
from planning.intervals.study import compute
from planning.review.dependencies import DECISIONS

analysis = Analysis(
    name="interval",
    title="Replacement interval",
    question="At what age is it cheapest to replace it?",
    parameters=IntervalParameters,
    compute=compute,
    charts=charts,
    from_table=from_table,
    from_records=from_records,
    from_history=from_history,
    reads=(*HISTORY, *DECISIONS, FAMILY, *POOLS),
    columns=COLUMNS,
    stands_alone=True,
    after_run=recommend,
    details=details,
    order=20,
)
