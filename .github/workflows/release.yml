# Builds the downloads for a tag such as v0.2.0, and attaches them to a draft release.
name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  build:
    strategy:
      matrix:
        include:
          - { system: windows, runner: ubuntu-24.04 }
          - { system: linux, runner: ubuntu-24.04 }
          - { system: linux, runner: ubuntu-24.04-arm }
          - { system: macos, runner: macos-15 }
          - { system: macos, runner: macos-15-intel }
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v4
      - run: rustup update stable
      - if: matrix.system == 'windows'
        run: sudo apt-get update && sudo apt-get install -y gcc-mingw-w64-x86-64
      - run: packaging/build ${{ matrix.system }}
        env:
          YOMIAI_DOWNLOADS: ${{ github.server_url }}/${{ github.repository }}/releases/latest
      - if: matrix.system != 'windows'
        run: tar -xzf dist/*.tar.gz --strip-components 1 -C dist && dist/yomiai analyse --time 1s
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.system }}-${{ matrix.runner }}
          path: dist/yomiai-*

  publish:
    needs: build
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - run: sha256sum -- * > SHA256SUMS
      - run: gh release create "$GITHUB_REF_NAME" --draft --repo "$GITHUB_REPOSITORY" -- *
        env:
          GH_TOKEN: ${{ github.token }}
