"""Wind statistics on data in memory."""
