"""Policies that rest on a sensor model in service: the critical zone and the hazard limit."""
