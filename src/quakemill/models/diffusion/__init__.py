"""A magnitude-conditioned diffusion model of waveforms."""
