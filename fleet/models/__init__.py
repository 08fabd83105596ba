from fleet.models.aircraft import Aircraft, Utilisation
from fleet.models.base import Change, Ledger, Record, Via
from fleet.models.imports import HeldFile, Import, Mapping, Meaning, Upload
from fleet.models.jobs import Job
from fleet.models.limits import Limit
from fleet.models.parts import Component, LifeUnit, Part
from fleet.models.people import Role, User
from fleet.models.sensors import ReadingChunk
from fleet.models.shop import Finding, Repair
from fleet.models.stays import Installation, Removal

__all__ = [
    "Aircraft",
    "Change",
    "Component",
    "Finding",
    "HeldFile",
    "Import",
    "Installation",
    "Job",
    "Ledger",
    "LifeUnit",
    "Limit",
    "Mapping",
    "Meaning",
    "Part",
    "ReadingChunk",
    "Record",
    "Removal",
    "Repair",
    "Role",
    "Upload",
    "User",
    "Utilisation",
    "Via",
]
