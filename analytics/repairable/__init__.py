"""How much good a repair does."""
