include { detectorMemory ; failAlone ; memoryFor } from './policy'

process ISOGROUPING {
    tag "${meta.key}"
    label 'threaded'
    label 'process_medium'
    memory { memoryFor(task, detectorMemory(task, 'cpu'), model.detector == 'lattice' ? 1.5 : 45, map.size()) }
    errorStrategy { failAlone(task, meta) }
    publishDir path: { task.ext.publish_dir }, mode: "${task.ext.publish_mode}", overwrite: true, pattern: '*.features.{parquet,tsv}', saveAs: { name -> meta.id + (name - meta.key) }
    publishDir path: { task.ext.export_dir }, mode: "${task.ext.publish_mode}", overwrite: true, pattern: '*.{featureXML,dinosaur.tsv}', saveAs: { name -> meta.id + (name - meta.key) }

    input:
    tuple val(meta), path(detections), path(map)
    tuple val(model), path(weights, stageAs: 'weights/*')
    val fingerprint

    output:
    tuple val(meta), path("${meta.key}.features.parquet"), emit: features
    tuple val(meta), path("${meta.key}.{features.tsv,featureXML,dinosaur.tsv}"), emit: exports

    script:
    """
    exec isoflow_isogrouping.py ${meta.key} ${detections} \\
        --detector ${model.detector} ${weights ? "--weights ${weights}" : ''} \\
        --device cpu --threads ${task.cpus}
    """

    stub:
    """
    touch ${meta.key}.{features.parquet,features.tsv,featureXML,dinosaur.tsv}
    """
}
