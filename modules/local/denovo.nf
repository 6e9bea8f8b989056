include { bytesOf ; failAlone ; memoryFor ; networkMemory } from './policy'

process DENOVO {
    tag "${meta.key}"
    label 'threaded'
    label 'gpu'
    label 'process_medium'
    label 'process_gpu'
    memory { memoryFor(task, networkMemory(device), 10, bytesOf([features, msms, fasta])) }
    errorStrategy { failAlone(task, meta) }
    publishDir path: { task.ext.publish_dir }, mode: "${task.ext.publish_mode}", overwrite: true, pattern: '*.tsv', saveAs: { name -> meta.id + (name - meta.key) }

    input:
    tuple val(meta), path(features), path(msms), path(psms)
    stdin
    tuple val(device), path(weights, stageAs: 'weights/*'), path(fasta, stageAs: 'fasta?/*')
    val fingerprint

    output:
    tuple val(meta), path("${meta.key}.denovo.parquet"), path("${meta.key}.denovo.txt"), emit: candidates
    tuple val(meta), path("${meta.key}.*.tsv"), emit: tsv

    script:
    """
    exec isoflow_denovo.py ${meta.key} ${psms} --device ${device} --threads ${task.cpus} \\
        ${weights ? "--weights ${weights}" : ''} ${fasta ? "--fasta ${fasta}" : ''}
    """

    stub:
    """
    touch ${meta.key}.denovo.{parquet,txt} ${meta.key}.{denovo,features}.tsv
    """
}
