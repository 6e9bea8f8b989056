process COMPARE {
    label 'study'

    input:
    path study
    path quantities
    val fingerprint

    output:
    path 'tests.parquet', emit: tests
    path '*.tsv', emit: tsv, optional: true

    script:
    """
    compare.py ${study}
    """
}
