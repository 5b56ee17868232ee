"""Simulated records by the stochastic method (Boore 2003). They are no evidence of accuracy."""
