process QUANTIFY {
    label 'per_run'

    input:
    path study
    path matches
    val fingerprint

    output:
    path 'amounts.parquet', emit: amounts
    path 'peptides.tsv', emit: peptides
    path 'summary.tsv', emit: summary

    script:
    """
    quantify.py ${study}
    """
}
