include { failAlone ; memoryFor } from './policy'

process IMPORT_PSMS {
    tag "${meta.key}"
    label 'per_run'
    label 'process_single'
    memory { memoryFor(task, 1.GB, 6, results.size()) }
    errorStrategy { failAlone(task, meta) }

    input:
    tuple val(meta), path(msms), path(results, stageAs: 'input/*')
    val confidence
    val fingerprint

    output:
    tuple val(meta), path("${meta.key}.psms.parquet"), path("${meta.key}.psms.txt")

    script:
    """
    exec isoflow_import_psms.py ${meta.key} ${results} ${confidence}
    """

    stub:
    """
    touch ${meta.key}.psms.{parquet,txt}
    """
}
