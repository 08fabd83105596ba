"""Engines and other assemblies: their builds, first limiters and status sheets."""
