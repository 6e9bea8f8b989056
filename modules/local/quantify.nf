process QUANTIFY {
    label 'study'

    input:
    path study
    path features
    path matches
    val flags
    val fingerprint

    output:
    path '{ions,runs,peptides,proteins}.parquet', emit: quantities
    path '*.tsv', emit: tsv

    script:
    """
    quantify.py ${study} ${flags}
    """
}
