from analytics.models.runs import Batch, Run, RunInputs
from fleet.common.discovery import submodules

__all__ = ["Batch", "Run", "RunInputs"]

submodules(__name__)
