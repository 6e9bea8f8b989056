# For -profile conda. The package is linked, not copied, so the environment follows the checkout.
channels: [conda-forge, bioconda]
dependencies:
  - python=3.11
  - pip
  - comet-ms
  - openjdk=17
  - pip:
      - --constraint ../requirements.lock
      - --editable ..[search]
