process REPORT {
    label 'study'

    input:
    path study
    path features
    path matches
    path peak_map
    path quantities
    path slopes
    path tests
    path versions
    path settings

    output:
    path 'report.html', emit: html
    path 'multiqc/*', emit: multiqc
    stdout emit: warnings

    script:
    """
    report.py ${study} ${versions} ${settings}
    """
}
