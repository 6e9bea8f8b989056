process EXPORT_STUDY {
    label 'study'

    input:
    stdin
    path study
    path matches
    path quantities
    val fingerprint

    output:
    path 'msstats.csv', emit: msstats
    path 'study.mzTab', emit: mztab

    script:
    """
    export_study.py ${study}
    """
}
