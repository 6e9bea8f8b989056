name: Lint and test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-24.04
    # .ci/run installs Debian's packages, and Ubuntu has Chromium only as a snap.
    container: debian:12
    timeout-minutes: 90
    steps:
      - name: Install git and Python
        run: apt-get update -qq && apt-get install -qq -y ca-certificates git python3-venv
      - uses: actions/checkout@v4
      - name: Trust the checkout, which another user owns
        run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: .ci/run
