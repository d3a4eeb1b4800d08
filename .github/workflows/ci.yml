name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { python: "3.11", command: .ci/run }
          - { python: "3.11", command: make sanitize }
          - { python: "3.11", command: make oldest }
          - { python: "3.12", command: make test FROM=wheel }
          - { python: "3.13", command: make test FROM=wheel }
          - { python: "3.13", command: make clang, packages: clang libc++-dev libc++abi-dev }
          - { python: "3.13", command: make aarch64, packages: g++-aarch64-linux-gnu qemu-user }
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: sudo apt-get update && sudo apt-get install --yes doctest-dev ${{ matrix.packages }}
      - run: ${{ matrix.command }}
