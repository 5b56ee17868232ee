"""Streams in; picks, magnitudes and events out."""
