process REPORT {
    label 'per_run'

    input:
    path study
    path features
    path matches
    path slopes
    path versions
    path settings

    output:
    path 'report.html', emit: html
    stdout emit: warnings

    script:
    """
    report.py ${study} ${slopes} ${versions} ${settings}
    """
}
