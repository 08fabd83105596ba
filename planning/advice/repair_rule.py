from dataclasses import replace

from planning.advice import schedule
from planning.schedules import WHOLE_PART

advice = replace(schedule.advice, name=WHOLE_PART, label="Repair-or-replace rule", is_policy=True)
