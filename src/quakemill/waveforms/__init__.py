"""Waveform files as they come: finding them, reading them, and making ground motion of them."""
