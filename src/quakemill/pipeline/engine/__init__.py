"""Runs steps, and knows which results are up to date. It names no study, and is free of heavy imports."""
