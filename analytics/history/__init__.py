"""From records to the lives, usage, costs and sensor histories that analyses start from."""
