process MATCH {
    tag "${meta.key}"
    label 'per_run'
    publishDir path: { task.ext.publish_dir }, mode: 'copy', overwrite: true, saveAs: { name -> meta.id + (name - meta.key) }

    input:
    tuple val(meta), path(features), path(msms), path(psms)
    val fingerprint

    output:
    tuple val(meta), path("${meta.key}.matches.parquet"), emit: matches, optional: true
    tuple val(meta), path("${meta.key}.*.tsv"), emit: tsv

    script:
    """
    match.py ${meta.key} ${psms}
    """
}
