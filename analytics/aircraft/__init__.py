"""An aircraft against the fleet."""
