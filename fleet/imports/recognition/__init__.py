"""Recognises a column by the words of its header and by its cells."""
