include { batchTag ; detectorMemory ; failInBatch ; largestOf ; memoryFor } from './policy'

process ISODETECTING {
    tag "${batchTag(tiles.first().name - '.tile.parquet', ids.size())}"
    label 'threaded'
    label 'gpu'
    label 'process_medium'
    label 'process_gpu'
    memory { memoryFor(task, detectorMemory(task, model.device), model.detector == 'lattice' ? 0.7 : 5, largestOf(maps)) }
    errorStrategy { failInBatch(task, metas, ids.size()) }
    storeDir { store ?: null }

    input:
    tuple val(store), val(device), val(metas), val(ids), path(tiles, arity: '1..*'), path(maps, arity: '1..*')
    tuple val(model), path(weights, stageAs: 'weights/*')
    val fingerprint

    output:
    path '*.detections.parquet', arity: '1..*'

    script:
    """
    exec isoflow_isodetecting.py ${tiles.join(' ')} -o ${ids.collect { id -> "${id}.detections.parquet" }.join(' ')} \\
        --detector ${model.detector} ${weights ? "--weights ${weights}" : ''} \\
        --device ${device} --threads ${task.cpus}
    """

    stub:
    """
    touch ${ids.collect { id -> "${id}.detections.parquet" }.join(' ')}
    """
}
