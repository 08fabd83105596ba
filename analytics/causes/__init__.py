"""Why a part comes off, and why an alert was raised."""
