"""Keeps the import paths, names and templates of earlier releases working. OnWing's own code uses none of them."""
