"""The service history: from records to the lives, usage, dates, costs and readings that analyses start from."""
