include { bytesOf ; largestOf ; memoryFor } from './policy'

process REPORT {
    label 'study'
    label 'process_low'
    memory { memoryFor(task, 1.GB, 6, bytesOf([quantities, tests, candidates]) + 2 * largestOf(features)) }

    input:
    path study
    path features
    path matches
    path peak_map
    path identifications
    path quantities
    path evidence
    path ion_currents
    path slopes
    path tests
    path candidates
    path versions
    path settings
    path earlier_warnings

    output:
    path 'report.html', emit: html
    path 'methods.txt', emit: methods
    path 'figures/*', emit: figures, optional: true
    path 'multiqc/*', emit: multiqc
    path 'summary.txt', emit: summary
    stdout emit: warnings

    script:
    """
    exec isoflow_report.py ${study} ${versions} ${settings} ${earlier_warnings ? "--warnings ${earlier_warnings}" : ''}
    """

    stub:
    """
    mkdir multiqc
    touch report.html methods.txt summary.txt multiqc/isoflow_{general,ions,matching}_mqc.json
    """
}
