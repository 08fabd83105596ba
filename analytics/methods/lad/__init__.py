"""Logical analysis of data: patterns of thresholds that mark the readings before a failure (Boros et al., 2000).

`Ladders.of` chooses the cut-points. `greedy_patterns` finds each `Pattern`, a conjunction of `Literal`s, and
`milp.milp_patterns` does so by set covering. `PatternCurves` turns patterns into survival curves.
"""

from analytics.methods.lad.curves import PatternCurves
from analytics.methods.lad.greedy import greedy_patterns
from analytics.methods.lad.patterns import Ladders, Literal, Pattern

__all__ = ["Ladders", "Literal", "Pattern", "PatternCurves", "greedy_patterns"]
