"""A package for each study. Its `__init__.py` gives ``STUDY``, and is free of heavy imports."""
