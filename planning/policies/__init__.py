"""Which policy suits a part: the candidates, and their replay on its history."""
