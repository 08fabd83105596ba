"""Life analysis: how long a part lasts, and whether it wears out."""
