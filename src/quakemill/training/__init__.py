"""One trainer for every network, and the search for its settings."""
