process SLOPES {
    input:
    path study
    path amounts
    path groups, stageAs: 'groups/*'
    val fingerprint

    output:
    path 'slopes.parquet', emit: slopes
    path 'slopes.tsv', emit: tsv

    script:
    """
    slopes.py ${study} ${amounts} ${groups ? "--groups ${groups}" : ''}
    """
}
