include { bytesOf ; memoryFor } from './policy'

process SLOPES {
    label 'study'
    label 'process_low'
    memory { memoryFor(task, 1.GB, 6, bytesOf(quantities)) }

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
    exec isoflow_slopes.py ${study} ${groups ? "--groups ${groups}" : ''}
    """

    stub:
    """
    touch {,protein_}slopes.{parquet,tsv} slope_groups.tsv
    """
}
