"""Which policy suits a part: the candidates, their replay on its history, and how an approved one has done."""
