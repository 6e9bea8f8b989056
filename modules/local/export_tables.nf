include { bytesOf ; memoryFor } from './policy'

process EXPORT_TABLES {
    label 'study'
    label 'process_low'
    memory { memoryFor(task, 1.GB, 1, 6 * bytesOf([abundances, annotations, tests]) + 10 * bytesOf([fasta, contaminants])) }

    input:
    stdin
    path study
    path abundances, stageAs: 'quant/*'
    path annotations, stageAs: 'quant/*'
    path tests, stageAs: 'differential/*'
    tuple path(fasta, stageAs: 'fasta?/*'), path(contaminants, stageAs: 'contaminants/*')
    val fingerprint

    output:
    path 'proteins.tsv', emit: proteins
    path 'results.xlsx', emit: workbook

    script:
    """
    exec isoflow_export_tables.py ${study} \\
        ${fasta ? "--fasta ${fasta}" : ''} ${contaminants ? "--contaminants ${contaminants}" : ''}
    """

    stub:
    """
    touch proteins.tsv results.xlsx
    """
}
