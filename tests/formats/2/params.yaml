# Simulated data, and the smallest network, to keep stored formats readable. Never remake these files.
data:
  simulator: { events: 4, stations_per_event: 1, noise_share: 0 }
  shards: 1
models:
  umamba_v3:
    options: { widths: [4, 4], strides: [4, 4], blocks_per_stage: 1, hidden_sizes: [16] }
    training: { epochs: 2 }
