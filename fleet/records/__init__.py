"""What the records say and must obey: their rules, their changes, ages, flying and sensor series."""
