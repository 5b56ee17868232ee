"""The built-in architectures, a folder each.

A folder's `__init__.py` has the options and the recipe, and registers them. Its `network.py` has the layers, and is
imported only when a network is made. That keeps torch out of a dry run.
"""
