include { failAlone ; memoryFor } from './policy'

process MATCH {
    tag "${meta.key}"
    label 'per_run'
    label 'process_single'
    memory { memoryFor(task, 1.GB, 10, features.size() + msms.size() / 4) }
    errorStrategy { failAlone(task, meta) }
    publishDir path: { task.ext.publish_dir }, mode: "${task.ext.publish_mode}", overwrite: true, pattern: '*.tsv', saveAs: { name -> meta.id + (name - meta.key) }

    input:
    tuple val(meta), path(features), path(msms), path(psms)
    val fingerprint

    output:
    tuple val(meta), path("${meta.key}.hits.parquet"), emit: hits, optional: true
    tuple val(meta), path("${meta.key}.*.tsv"), emit: tsv

    script:
    """
    exec isoflow_match.py ${meta.key} ${psms}
    """

    stub:
    """
    touch ${meta.key}.coisolated.tsv ${psms ? "${meta.key}.hits.parquet" : ''}
    """
}
