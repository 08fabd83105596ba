"""Review: recommendations are proposed, and a named person decides them."""

from planning.review.kinds import Advice, advice_kinds
from planning.review.verbs import (
    KEPT_INTERVAL,
    approve,
    policies_in_force,
    policy_beyond_interval,
    propose,
    reject,
    withdraw,
    withdraw_advice_of,
    withdraw_kinds,
    withdraw_policies,
)
from planning.review.withdrawal import supersede

__all__ = [
    "KEPT_INTERVAL",
    "Advice",
    "advice_kinds",
    "approve",
    "policies_in_force",
    "policy_beyond_interval",
    "propose",
    "reject",
    "supersede",
    "withdraw",
    "withdraw_advice_of",
    "withdraw_kinds",
    "withdraw_policies",
]
