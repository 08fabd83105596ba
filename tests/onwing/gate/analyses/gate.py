"""An analysis that runs until the test lets it finish, and notes each start and each stored result."""

import os
import time
from pathlib import Path

from analytics.common.description import Analysis
from analytics.common.parameters import ParameterForm


def note(name, value):
    with Path(name).open("a") as file:
        print(value, file=file)


def compute(inputs, parameters, progress):
    note("started", os.getpid())
    while Path("closed").exists():
        progress(0.5, "At the gate")
        time.sleep(0.05)
    return {"headline": "Through", "warnings": []}


analysis = Analysis(
    "gate",
    "Gate",
    "",
    ParameterForm,
    compute,
    lambda result: [],
    from_records=lambda part, parameters: {},
    after_run=lambda run: note("stored", run.pk),
)
