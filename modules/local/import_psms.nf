process IMPORT_PSMS {
    tag "${meta.key}"
    label 'per_run'

    input:
    tuple val(meta), path(msms), path(results, stageAs: 'input/*')
    val fdr
    val fingerprint

    output:
    tuple val(meta), path("${meta.key}.psms.parquet")

    script:
    """
    import_psms.py ${meta.key} ${results} --fdr ${fdr}
    """
}
