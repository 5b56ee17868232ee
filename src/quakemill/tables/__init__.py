"""The one reader of tables and times, and the one writer of CSV."""
