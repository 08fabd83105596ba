"""Review: recommendations are proposed, and a named person decides them."""

from planning.review.enactment import KEPT_INTERVAL, clear_flag, end_rule
from planning.review.kinds import Advice, advice_kinds
from planning.review.stages import record_stage
from planning.review.verbs import (
    approve,
    policies_in_force,
    policy_beyond_interval,
    preview,
    propose,
    reject,
    withdraw,
    withdraw_advice_of,
    withdraw_kinds,
    withdraw_overruled,
    withdraw_policies,
)
from planning.review.withdrawal import supersede

__all__ = [
    "KEPT_INTERVAL",
    "Advice",
    "advice_kinds",
    "approve",
    "clear_flag",
    "end_rule",
    "policies_in_force",
    "policy_beyond_interval",
    "preview",
    "propose",
    "record_stage",
    "reject",
    "supersede",
    "withdraw",
    "withdraw_advice_of",
    "withdraw_kinds",
    "withdraw_overruled",
    "withdraw_policies",
]
