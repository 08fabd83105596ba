"""Whether an approved policy has done what it promised."""
