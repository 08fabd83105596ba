"""Repeat defects among the stored records."""
