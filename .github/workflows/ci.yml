name: CI

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 4 * * 1" # weekly, since a new release of a library needs no commit to break an install

permissions:
  contents: read

jobs:
  check:
    name: make ${{ matrix.target }}
    runs-on: ubuntu-latest
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        target: >-
          ${{ fromJSON(github.event_name == 'schedule'
          && '["test", "test-matrix LEGS=lowest", "test-matrix LEGS=3.12", "test-matrix LEGS=3.13"]'
          || '["lint", "docs", "test", "test-matrix LEGS=3.12"]') }}
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # the upgrade tests check out earlier releases
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      # The recorded data is not public, so `CI` is cleared to let the tests that need it skip.
      - run: CI='' make ${{ matrix.target }}
        env:
          PYTEST_ARGS: ${{ github.event_name == 'schedule' && '--thorough' || '' }}
          PIP_EXTRA_INDEX_URL: https://download.pytorch.org/whl/cpu # a CUDA build would nearly fill the disk
