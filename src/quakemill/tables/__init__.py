"""The one reader of tables, bulletins and times, and the one writer of CSV."""
