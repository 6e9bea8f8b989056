#!/usr/bin/env bash
# isoflow_vendor_to_mzml.sh WINE RUN: writes mzml/NAME.mzML, in ProteoWizard's vendor image.
set -uo pipefail

wine=$1 run=$2
name=$(basename "$run")

fail() {
    echo "error: $name: $1." >&2
    echo "$name: $1." >"${ISOFLOW_ERROR_FILE:-/dev/null}"
    exit 1
}

# Wine runs as root under Docker, and the user must be able to delete what it leaves, even if it fails.
trap 'chown -fhR --reference=. converted mzml msconvert.log .command.trace ${ISOFLOW_ERROR_FILE:+"$ISOFLOW_ERROR_FILE"}' EXIT

command -v "$wine" >/dev/null ||
    fail "it was not read, since the task found no $wine. Check that --vendor_image is ProteoWizard's image with the vendors' readers"
WINEDEBUG=-all "$wine" msconvert "$run" --mzML --64 --zlib --outdir converted \
    --filter 'peakPicking vendor msLevel=1-' --combineIonMobilitySpectra >msconvert.log 2>&1
status=$?
((status != 137)) || exit $status # killed for memory, so worth another attempt

if ((status == 126 || status == 127)) || grep -qiE '^wine(server)?: |exec format error' msconvert.log && ! compgen -G 'converted/*' >/dev/null; then
    fail "it was not read, since Wine did not start ($(tail -n 2 msconvert.log | tr '\r\n' '  ')). Check --vendor_image, which runs on x86-64 only"
fi
# msconvert can exit 0 after an error, with the output missing, cut off or short of spectra.
complaint=$(grep -E -m 3 '^(\[ReaderFail\]|[Ee]rror\b|\[\w+::\w+)' msconvert.log | tr '\r\n' '  ')
files=(converted/*.mzML)
if ((status)) || [[ $complaint || $(tail -c 100 "${files[0]}" 2>/dev/null) != *'</indexedmzML>'* ]]; then
    fail "msconvert failed on it (${complaint:-status $status, and no complete output}). Check that the file is whole"
fi
((${#files[@]} == 1)) || fail "it holds ${#files[@]} runs. Convert it yourself, and give each mzML a row"
mkdir mzml
mv "${files[0]}" "mzml/${name%.*}.mzML"
