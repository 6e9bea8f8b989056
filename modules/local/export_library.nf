include { bytesOf ; memoryFor } from './policy'

process EXPORT_LIBRARY {
    label 'study'
    label 'process_low'
    memory { memoryFor(task, 1.GB, 6, bytesOf(quantities) + 3 * bytesOf(spectra)) }

    input:
    path spectra
    path identifications
    path quantities
    val fingerprint

    output:
    path 'library.{tsv,ssl,ms2}', emit: library
    stdout emit: summary

    script:
    """
    exec isoflow_export_library.py ${spectra}
    """

    stub:
    """
    touch library.{tsv,ssl,ms2}
    """
}
