"""Units that are repaired again and again.

`Spells.of` takes a log of `Event`s, and `fit` gives its generalized renewal process, a `Renewal`. With no model
assumed, `counts` gives the mean cumulative function and a test for trend. `frailty` allows for units that differ.
"""

from analytics.methods.repairable.renewal import Renewal, fit
from analytics.methods.repairable.spells import Event, Spells

__all__ = ["Event", "Renewal", "Spells", "fit"]
