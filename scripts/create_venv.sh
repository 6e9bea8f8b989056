#!/usr/bin/env bash
# Creates the virtual environment VENV, after naming any missing prerequisite in one line.
set -euo pipefail

fail() {
    echo "error: $1" >&2
    exit 1
}

python=
for candidate in ${PYTHON:-python3 python3.13 python3.12 python3.11}; do
    if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
        python=$candidate
        break
    fi
done
[[ $python ]] || fail "Python 3.11 or later is needed. Install it, or name it: make PYTHON=/path/to/python."
"$python" -c 'import ensurepip' 2>/dev/null ||
    fail "Python's venv module is needed. Install it (python3-venv on Debian and Ubuntu)."
[[ $(java -version 2>&1) =~ version\ \"([0-9]+) ]] && ((BASH_REMATCH[1] >= 17)) ||
    fail "Java 17 to 25 is needed to run Nextflow. Install it (default-jre-headless on Debian)."

"$python" -m venv "$1"
"$1/bin/python" -m pip install --quiet --disable-pip-version-check uv
