"""What a planner sets: the pattern of checks, and the costs of labour and of a visit."""
