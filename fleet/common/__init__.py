"""What every layer shares. It knows nothing of Django or of the records."""
