process IMPORT_PSMS {
    tag "${meta.key}"
    label 'per_run'

    input:
    tuple val(meta), path(msms), path(results, stageAs: 'input/*')
    val confidence
    val fingerprint

    output:
    tuple val(meta), path("${meta.key}.psms.parquet"), path("${meta.key}.psms.txt")

    script:
    """
    import_psms.py ${meta.key} ${results} ${confidence}
    describe_psms.py ${meta.key}.psms.parquet
    """
}
