"""The next time between removals, from those before it (Baptista et al., and a pooled model)."""
