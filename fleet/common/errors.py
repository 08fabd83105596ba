class InputError(ValueError):
    """Something wrong with what a user gave us. The message is written for that user, and names the cause."""
