include { bytesOf ; largestOf ; memoryFor } from './policy'

process EXPORT_STUDY {
    label 'study'
    memory { memoryFor(task, 1.GB, 6, bytesOf(quantities) + 5 * largestOf(matches)) }

    input:
    stdin
    path study
    path matches
    path identifications
    path quantities
    val fingerprint

    output:
    path 'msstats.csv', emit: msstats
    path 'study.mzTab', emit: mztab

    script:
    """
    isoflow_export_study.py ${study}
    """

    stub:
    """
    touch msstats.csv study.mzTab
    """
}
