name: Build

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  check:
    runs-on: ubuntu-22.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 24 }
      - uses: actions/setup-python@v5
        with: { python-version: "3.11" }
      - run: rustup default 1.95
      - run: .ci/run

  debian:
    runs-on: ubuntu-22.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 24 }
      - run: rustup default 1.95
      - run: scripts/package
      - uses: actions/upload-artifact@v4
        with: { name: debian, path: target/packages/*.deb }

  bundle:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: macos-latest, kind: dmg }
          - { os: windows-latest, kind: nsis }
    runs-on: ${{ matrix.os }}
    env:
      # Git's own Perl cannot configure OpenSSL for MSVC.
      OPENSSL_SRC_PERL: C:/Strawberry/perl/bin/perl.exe
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 24 }
      - if: runner.os == 'Windows'
        uses: ilammy/setup-nasm@v1
      - run: rustup default 1.95
      - run: scripts/bundle ${{ matrix.kind }}
      - run: cargo test --workspace --release --locked
      - run: target/release/chaperone demo
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.kind }}
          path: target/release/bundle/${{ matrix.kind }}

  release:
    if: github.ref_type == 'tag'
    needs: [check, debian, bundle]
    runs-on: ubuntu-22.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with: { path: built, merge-multiple: true }
      - name: Gather the installers, with their checksums
        run: |
          mkdir installers
          cp built/*.deb built/*.dmg built/*.exe installers
          cd installers
          sums=$(sha256sum -- *)
          echo "$sums" >SHA256SUMS
      # A draft, so that someone tries the installers before anyone else gets them.
      - run: gh release create "$GITHUB_REF_NAME" --draft --verify-tag --notes "" installers/*
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
