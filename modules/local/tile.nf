include { failAlone } from './policy'

process TILE {
    tag "${meta.key}"
    label 'per_run'
    label 'process_single'
    errorStrategy { failAlone(task, meta) }

    input:
    tuple val(meta), path(map)
    val tile_peaks
    val fingerprint

    output:
    tuple val(meta), path('*.tile.parquet', arity: '1..*')

    script:
    // A scheduler takes many seconds to start a task, so its tasks get more to do.
    def peaks = tile_peaks != 'auto' ? tile_peaks : task.executor == 'local' ? 5000000 : 50000000
    """
    isoflow_tile.py ${meta.key} --peaks ${peaks}
    """

    stub:
    """
    touch ${meta.key}.0001.tile.parquet
    """
}
