"""Station metadata: its formats, and what is to be believed of it."""
