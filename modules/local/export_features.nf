include { failAlone ; memoryFor } from './policy'

process EXPORT_FEATURES {
    tag "${meta.key}"
    label 'per_run'
    label 'process_single'
    memory { memoryFor(task, 1.GB, 5, features.size()) }
    errorStrategy { failAlone(task, meta) }
    publishDir path: { task.ext.publish_dir }, mode: "${task.ext.publish_mode}", overwrite: true, saveAs: { name -> meta.id + (name - meta.key) }

    input:
    tuple val(meta), path(features)
    val fingerprint

    output:
    tuple val(meta), path("${meta.key}.featureXML"), emit: featurexml
    tuple val(meta), path("${meta.key}.dinosaur.tsv"), emit: dinosaur

    script:
    """
    isoflow_export_features.py ${meta.key}
    """

    stub:
    """
    touch ${meta.key}.{featureXML,dinosaur.tsv}
    """
}
