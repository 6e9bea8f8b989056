// Never cached: its fingerprint is how -resume learns that the package or its weights changed.
process CHECK_ENVIRONMENT {
    cache false

    output:
    stdout emit: fingerprint
    path 'versions.json', emit: versions

    script:
    """
    if ! python3 -c 'import isoflow' 2>/dev/null; then
        echo "error: the isoflow package is not installed. Run 'make install' in the pipeline's folder." >&2
        exit 1
    fi
    check_environment.py --nextflow ${nextflow.version}
    """
}
