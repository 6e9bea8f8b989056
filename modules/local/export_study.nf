include { bytesOf ; largestOf ; memoryFor } from './policy'

process EXPORT_STUDY {
    label 'study'
    label 'process_low'
    memory { memoryFor(task, 1.GB, 6, bytesOf(quantities) + 5 * largestOf(matches) + 2 * bytesOf([fasta, contaminants])) }

    input:
    stdin
    path study
    path matches
    path identifications
    path quantities
    path coverage
    path listed_spectra
    tuple path(fasta, stageAs: 'fasta?/*'), path(contaminants, stageAs: 'contaminants/*')
    val fingerprint

    output:
    path 'msstats.csv', emit: msstats
    path 'study.mzTab', emit: mztab
    path 'study.sdrf.tsv', emit: sdrf
    path 'pride.txt', emit: checklist
    stdout emit: open_points

    script:
    """
    exec isoflow_export_study.py ${study} \\
        ${fasta ? "--fasta ${fasta}" : ''} ${contaminants ? "--contaminants ${contaminants}" : ''}
    """

    stub:
    """
    touch msstats.csv study.mzTab study.sdrf.tsv pride.txt
    """
}
