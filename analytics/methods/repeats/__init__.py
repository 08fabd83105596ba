"""Repeat defects: reports of the same trouble on one aircraft, close together.

vocabulary  the words and abbreviations of technical logs
text        what a report is about, and how alike two reports are
groups      the rule that makes a repeat of several reports
"""

from analytics.methods.repeats.groups import DefectLog, RepeatRule, find_repeats
from analytics.methods.repeats.text import Trouble, likeness, trouble_of

__all__ = ["DefectLog", "RepeatRule", "Trouble", "find_repeats", "likeness", "trouble_of"]
