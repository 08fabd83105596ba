from fleet.models.aircraft import Aircraft, Utilisation
from fleet.models.base import Change, Ledger, Record, Via
from fleet.models.checks import HangarCheck
from fleet.models.imports import HeldFile, Import, Mapping, Meaning, Upload
from fleet.models.jobs import Job
from fleet.models.limits import Limit
from fleet.models.lists import ColumnChoice, SavedFilter
from fleet.models.names import FormerName
from fleet.models.notes import Attachment, Note
from fleet.models.parts import Component, LifeUnit, Part
from fleet.models.people import Role, User
from fleet.models.pools import OperatorContract
from fleet.models.sensors import ReadingChunk
from fleet.models.shop import Finding, Modification, Repair, Warranty
from fleet.models.stays import Installation, Removal
from fleet.models.tasks import Accomplishment, Task
from fleet.models.techlog import Defect, Interruption

__all__ = [
    "Accomplishment",
    "Aircraft",
    "Attachment",
    "Change",
    "ColumnChoice",
    "Component",
    "Defect",
    "Finding",
    "FormerName",
    "HangarCheck",
    "HeldFile",
    "Import",
    "Installation",
    "Interruption",
    "Job",
    "Ledger",
    "LifeUnit",
    "Limit",
    "Mapping",
    "Meaning",
    "Modification",
    "Note",
    "OperatorContract",
    "Part",
    "ReadingChunk",
    "Record",
    "Removal",
    "Repair",
    "Role",
    "SavedFilter",
    "Task",
    "Upload",
    "User",
    "Utilisation",
    "Via",
    "Warranty",
]
