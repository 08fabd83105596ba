"""Sensor models in service, their predictions, and what the sensor analyses share."""
