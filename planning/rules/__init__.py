"""The record of each part's policy: the rules that are in force, those to come, and those that have ended."""
