"""Layers that several architectures share."""

from quakemill.models.layers.mamba import Mamba

__all__ = ["Mamba"]
