"""How anything is written and worked on: the database, the writers' lock and background jobs."""
