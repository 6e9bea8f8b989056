include { engineArgs ; failAlone ; mascotSecrets ; memoryFor } from './policy'

process SEARCH_MASCOT {
    tag "${meta.key}"
    label 'per_run'
    label 'process_single'
    label 'process_long'
    memory { memoryFor(task, 2.GB, 10, msms.size()) }
    errorStrategy { failAlone(task, meta) }
    maxRetries 0
    // The server is shared. A search that it has accepted is neither repeated nor abandoned.
    maxForks 2
    ext secret_names: { mascotSecrets() }
    publishDir path: { task.ext.publish_dir }, mode: "${task.ext.publish_mode}", overwrite: true, pattern: '*.dat', saveAs: { name -> meta.id + (name - meta.key) }

    input:
    tuple val(meta), path(msms), path(features)
    stdin
    val confidence
    val fingerprint

    output:
    tuple val(meta), path("${meta.key}.psms.parquet"), path("${meta.key}.psms.txt"), emit: psms
    path "${meta.key}*.dat", optional: true, emit: results

    script:
    """
    exec isoflow_search.py --run ${msms} ${meta.key} ${confidence} ${engineArgs(task)} ${features ? "--features ${features}" : ''}
    """

    stub:
    """
    touch ${meta.key}.psms.{parquet,txt} ${meta.key}.dat
    """
}
