# On a release tag, publishes ghcr.io/OWNER/isoflow-NAME:VERSION.
name: Publish the images

on:
  push:
    tags: ['v*']

permissions:
  contents: read
  packages: write

jobs:
  publish:
    runs-on: ubuntu-24.04
    strategy:
      fail-fast: false
      matrix:
        include:
          # Built together, so that they share their layers.
          - {images: core detect pwiz comet java, cuda: 13}
          - {images: cuda, cuda: 13}
          - {images: cuda, cuda: 12}
    env:
      ENGINE: docker
      IMAGE_NAMES: ${{ matrix.images }}
      CUDA: ${{ matrix.cuda }}
    steps:
      - uses: actions/checkout@v4
      - name: Check that the tag is the package's version
        run: grep -qxF "__version__ = \"${GITHUB_REF_NAME#v}\"" src/isoflow/__init__.py
      - name: Make room for torch
        if: matrix.images == 'cuda'
        run: sudo rm -rf /usr/local/lib/android /usr/share/dotnet
      - name: Log in
        env:
          TOKEN: ${{ secrets.GITHUB_TOKEN }}
        run: docker login ghcr.io --username "$GITHUB_ACTOR" --password-stdin <<<"$TOKEN"
      - name: Build and push
        run: make images push IMAGES="$IMAGE_NAMES" PREFIX="ghcr.io/${GITHUB_REPOSITORY_OWNER,,}"
