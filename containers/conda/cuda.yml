# For the steps that need torch, with -profile conda.
# A new lock must give a new environment, so `make lock` notes its checksum here: 1864395465
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint ../../requirements.lock
      - --editable ../..[torch]
