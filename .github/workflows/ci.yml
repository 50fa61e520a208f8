name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    # Fixes the versions of the compilers and emulators.
    container: debian:12
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - run: bash .ci/run

  # Each board on its maker's own PlatformIO platform.
  boards:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    strategy:
      fail-fast: false
      matrix:
        board:
          - adafruit_feather_nrf52840_sense
          - megaatmega2560
          - nano33ble
          - nano33ble_rev2
          - nrf52840_dk
          - nrf52_dk
          - redbear_blenano2
          - uno
          - xiao_ble_sense
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: pip install ".[platformio]"
      - run: hartrain generate tests/released/models/bracelet.json --board ${{ matrix.board }} -o fw
      - run: pio run -d fw

  renode:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    defaults:
      run:
        shell: bash -el {0}
    steps:
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
        with:
          environment-name: renode
          create-args: -c conda-forge python=3.12 pip renode-cli=1.16.1
      - run: sudo apt-get update && sudo apt-get install -y gcc-arm-none-eabi libnewlib-arm-none-eabi
      - run: pip install -e ".[test]"
      # The test would skip without Renode.
      - run: renode --version && RENODE_ROOT=$CONDA_PREFIX/share/renode-cli pytest hil_tests/test_link_commands.py -k renode
