name: wheels

on:
  workflow_dispatch:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  wheel:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: python -m pip install "cibuildwheel>=4,<5" abi3audit
      - run: python -m cibuildwheel --output-dir dist
      - run: python -m abi3audit --strict dist/*.whl
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ matrix.os }}
          path: dist/*.whl

  # Built on Linux, as `make windows` does before it tests the wheel under Wine.
  windows-wheel:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: mamba-org/setup-micromamba@v2
      - run: make windows-wheel
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-windows
          path: build/windows/dist/*.whl

  windows-tests:
    needs: windows-wheel
    runs-on: windows-2025
    strategy:
      fail-fast: false
      matrix:
        pins: ["'numpy==1.26.*' 'pyarrow<21'", "'numpy>=2'"]
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: actions/download-artifact@v4
        with:
          name: wheel-windows
          path: dist
      - run: python -m pip install ${{ matrix.pins }} "$(ls dist/*.whl)[test]"
      # The sources would hide the installed package. Without CI, tests that need R or a browser skip.
      - run: rm -r hetcp r_bridge && env -u CI python -m pytest -n auto -m "not slow" tests
