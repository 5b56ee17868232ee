"""`quakemill review`: a server on this machine, and its page."""
