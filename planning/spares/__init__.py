"""The forecast of a part's removals, and the spares that cover them."""
