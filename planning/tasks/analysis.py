"""How often should an inspection task be done?"""

from analytics.common.description import Analysis
from planning.tasks.advice import take_up
from planning.tasks.charts import charts
from planning.tasks.dependencies import READS
from planning.tasks.inputs import COLUMNS, from_table, from_task
from planning.tasks.parameters import InspectionParameters
from planning.tasks.results import details, facts
from planning.tasks.study import compute

analysis = Analysis(
    name="inspection",
    title="Inspection interval",
    question="How often must a task be done, given what it has found?",
    parameters=InspectionParameters,
    compute=compute,
    charts=charts,
    from_table=from_table,
    from_task=from_task,
    columns=COLUMNS,
    stands_alone=True,
    after_run=take_up,
    details=details,
    facts=facts,
    reads=READS,
    order=75,
)
