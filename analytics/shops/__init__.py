"""Shops, modifications, and claims under warranties and guarantees."""
