process SLOPES {
    label 'per_run'

    input:
    path study
    path quantities
    path groups, stageAs: 'groups/*'
    val fingerprint

    output:
    path '*slopes.parquet', emit: slopes
    path '*.tsv', emit: tsv

    script:
    """
    slopes.py ${study} ${groups ? "--groups ${groups}" : ''}
    """
}
