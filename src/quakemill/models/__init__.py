"""Networks, baselines, and how they are stored. Importing this package does not import torch."""
