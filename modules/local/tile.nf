include { failAlone } from './policy'

process TILE {
    tag "${meta.key}"
    label 'per_run'
    label 'process_single'
    errorStrategy { failAlone(task, meta) }

    input:
    tuple val(meta), path(map)
    val peaks
    val fingerprint

    output:
    tuple val(meta), path('*.tile.parquet', arity: '1..*')

    script:
    """
    exec isoflow_tile.py ${meta.key} --peaks ${peaks}
    """

    stub:
    """
    touch ${meta.key}.0001.tile.parquet
    """
}
