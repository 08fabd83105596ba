"""The forecast of the whole fleet's removals, its flying plan, and its scores."""
