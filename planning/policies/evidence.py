"""The evidence for a policy that a replay has chosen."""

from planning.intervals.proposal import INTERVAL
from planning.intervals.results import IntervalResult
from planning.policies.candidates import BY_SENSOR
from planning.policies.judgement import EvaluatedPolicy
from planning.review.evidence import Evidence, by_failures, graded, reason


def evidence_for(chosen: EvaluatedPolicy, by_age: IntervalResult) -> Evidence:
    """A policy by age has the reasons of the interval's own study, if that advises one too."""
    if chosen.model_based:
        replayed = reason("fair", "Its cost rests on a model, and not on replay alone.")
    else:
        replayed = reason("strong", "It was replayed on lives that it had not learnt from.")
    failures = by_failures(int(chosen.candidate.spans.failed.sum()))
    if chosen.candidate.kind in BY_SENSOR:
        return graded([failures, replayed, reason("fair", "Policies that use sensors are not checked in time.")])
    if by_age["evidence"] and by_age["proposal"] and by_age["proposal"]["kind"] == INTERVAL:
        return graded([*by_age["evidence"]["reasons"], replayed])
    return graded([failures, replayed, reason("fair", "The model alone does not show this saving.")])
