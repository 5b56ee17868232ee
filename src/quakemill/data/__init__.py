"""Sources, splits, the Arrow store and batches."""
