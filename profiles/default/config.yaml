# Snakemake reads this on every run in this folder, also beside `--profile slurm`.
keep-going: true # one failing model does not stop the others
# Quakemill's receipts decide what is out of date, and its own locks do not outlive a killed job.
rerun-triggers: mtime
rerun-incomplete: true
nolock: true
