name: Windows zip

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - uses: mamba-org/setup-micromamba@v2
      - run: make windows
      - uses: actions/upload-artifact@v4
        with:
          name: saemap-windows
          path: dist/*.zip
          compression-level: 0

  try:
    needs: build
    runs-on: windows-latest
    timeout-minutes: 20
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/download-artifact@v4
        with:
          name: saemap-windows
      - run: |
          7z x ./*.zip
          for name in poverty homicide; do
            saemap/saemap-cli.exe example "$name" --out "$name"
            saemap/saemap-cli.exe run "$name/analysis.toml" --out "$name/results" --formats all
          done
