# For -profile conda,gpu: the processes that use the card.
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint ../requirements.lock
      - --editable ..[torch]
