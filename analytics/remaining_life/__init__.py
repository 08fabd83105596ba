"""How long each unit has left, judging by its sensors."""
