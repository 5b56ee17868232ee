"""The steps that studies share: `declared.py` declares them, and the other modules have their functions."""
