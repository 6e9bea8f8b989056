process REPORT {
    label 'study'

    input:
    path study
    path features
    path matches
    path quantities
    path slopes
    path tests
    path versions
    path settings

    output:
    path 'report.html', emit: html
    stdout emit: warnings

    script:
    """
    report.py ${study} slopes.parquet ${versions} ${settings}
    """
}
