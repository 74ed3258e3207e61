# These machines lack the public data, which the repository does not carry. The tests that need it
# are skipped, and each run's page counts them in a warning called "Not tested".
name: test
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read
jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.14"]  # the oldest, and the newest for which every requirement has wheels
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0  # A test reads the released commits.
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - run: .ci/run

  conda:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v6
      - uses: mamba-org/setup-micromamba@v2
        with:
          environment-file: environment.yml
          cache-downloads: true
      - run: >-
          pytest -n logical --maxprocesses 4 --dist loadgroup --no-loadscope-reorder
          --nbval --nbval-current-env tests notebooks
        shell: bash -el {0}  # A login shell activates the environment.
