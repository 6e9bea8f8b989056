process TILE {
    tag "${meta.key}"
    label 'per_run'

    input:
    tuple val(meta), path(map)
    val detector
    val tile_peaks
    val fingerprint

    output:
    tuple val(meta), path('*.tile.parquet', arity: '1..*')

    script:
    """
    tile.py ${meta.key} --detector ${detector} --peaks ${tile_peaks}
    """
}
