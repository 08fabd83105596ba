"""The spares to own of every part, for a budget or a fill rate."""
