"""Units that are repaired again and again."""

from analytics.methods.repairable.renewal import Renewal, fit
from analytics.methods.repairable.spells import Event, Spells

__all__ = ["Event", "Renewal", "Spells", "fit"]
