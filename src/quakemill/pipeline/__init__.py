"""All that Snakemake and DVC run: the engine, the steps, the studies, and the readers of earlier formats."""
