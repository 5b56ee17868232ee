"""A study folder: its jobs, which of them are up to date, and how it is made. Free of heavy imports."""
