"""What every analysis shares: its description, charts, stored form, and tables derived part by part."""
