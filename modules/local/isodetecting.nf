include { detectorMemory ; failAlone ; memoryFor } from './policy'

process ISODETECTING {
    tag "${tile.name - '.tile.parquet'}"
    label 'threaded'
    label 'gpu'
    label 'process_medium'
    label 'process_gpu'
    memory { memoryFor(task, detectorMemory(task, model.device), model.detector == 'lattice' ? 0.7 : 5, map.size()) }
    errorStrategy { failAlone(task, meta) }

    input:
    tuple val(meta), path(tile), path(map)
    tuple val(model), path(weights, stageAs: 'weights/*')
    val fingerprint

    output:
    tuple val(meta), path('*.detections.parquet')

    script:
    """
    isoflow_isodetecting.py ${tile} -o ${tile.name - '.tile.parquet'}.detections.parquet \\
        --detector ${model.detector} ${weights ? "--weights ${weights}" : ''} \\
        --device ${model.device} --threads ${task.cpus}
    """

    stub:
    """
    touch ${tile.name - '.tile.parquet'}.detections.parquet
    """
}
