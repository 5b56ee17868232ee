# For a GPU cluster: `conda env create -f environment.yml`, activate it, then `pip install .` in a clone.
# docs/cluster.md says which torch an older GPU or driver needs, and how to add mamba-ssm's kernel afterwards.
name: quakemill
channels: [conda-forge]
dependencies:
  - python=3.12 # the newest for which PyOcto has a wheel
  - c-compiler # Triton builds its launcher with it, and compute nodes often have none
  - git
  - pip
  - pip:
      - charset-normalizer>=3.4
      - defusedxml>=0.7
      - dvc>=3.67
      - filelock>=3.16
      - h5py>=3.12.1
      - huggingface_hub>=0.30
      - jinja2>=3.1.2
      - lightning>=2.6
      - lxml>=5
      - matplotlib>=3.9
      - mlflow>=3.16
      - numba>=0.64
      - numpy>=2.4.5
      - obspy>=1.5
      - openpyxl>=3.1
      - optuna>=4.4
      - packaging>=24
      - pandas>=3.0
      - psutil>=6
      - pyarrow>=20
      - pydantic>=2.11
      - pymseed>=1.0
      - pyocto>=0.1.4; python_version < '3.13' and platform_machine in 'x86_64 AMD64 arm64'
      - pyproj>=3.6
      - requests>=2.32.2
      - rich>=13.9
      - ruamel.yaml>=0.18
      - safetensors>=0.5
      - scikit-learn>=1.7
      - scipy>=1.15
      - seisbench>=0.12.2,<0.13
      - snakemake>=9.20,<10
      - snakemake-executor-plugin-slurm>=2.8
      - starlette>=0.49
      - torch>=2.7,<3
      - typer>=0.16
      - uvicorn>=0.35
