include { bytesOf ; engineArgs ; failAlone ; memoryFor } from './policy'

// Comet or MSFragger.
process SEARCH_LOCALLY {
    tag "${meta.key}"
    label 'search'
    label 'process_high'
    // MSFragger's makers advise a heap of 16 GB, and Java needs a fifth of its memory besides.
    memory { memoryFor(task, jar ? 20.GB : 4.GB, 300, bytesOf(fasta)) }
    errorStrategy { failAlone(task, meta) }
    publishDir path: { task.ext.publish_dir }, mode: "${task.ext.publish_mode}", overwrite: true, pattern: '*.{xml,pepXML,tsv}', saveAs: { name -> meta.id + (name - meta.key) }

    input:
    tuple val(meta), path(msms), path(features)
    stdin
    tuple path(fasta, stageAs: 'fasta?/*'), path(contaminants, stageAs: 'contaminants/*'), path(jar, stageAs: 'jar/*'), path(license, stageAs: 'license/*')
    val confidence
    val fingerprint

    output:
    tuple val(meta), path("${meta.key}.psms.parquet"), path("${meta.key}.psms.txt"), emit: psms
    path "${meta.key}*.{pep.xml,pepXML,tsv}", optional: true, emit: results

    script:
    """
    exec isoflow_search.py --run ${msms} ${meta.key} ${confidence} ${engineArgs(task)} --fasta ${fasta} \\
        --threads ${task.cpus} ${task.memory ? "--memory-mb ${task.memory.toMega()}" : ''} \\
        ${features ? "--features ${features}" : ''} ${contaminants ? "--contaminants ${contaminants}" : ''} \\
        ${jar ? "--msfragger-jar ${jar}" : ''} ${license ? "--msfragger-license ${license}" : ''}
    """

    stub:
    """
    touch ${meta.key}.psms.{parquet,txt} ${meta.key}.${jar ? 'tsv' : 'pep.xml'}
    """
}
