"""Files into records: map the columns, plan every change without writing, then write it all in one transaction."""
