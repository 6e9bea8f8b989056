include { detectorMemory ; stopStudy } from './policy'

// Runs where detection will, so that it sees the same hardware and image.
process CHECK_DETECTOR {
    label 'gpu'
    label 'process_single'
    label 'process_gpu'
    memory { detectorMemory(task, device) * task.attempt }
    errorStrategy { stopStudy(task) }
    cache false

    input:
    tuple val(detector), val(device), path(weights, stageAs: 'weights/*')
    val is_needed

    output:
    path 'detector.json'

    script:
    """
    exec isoflow_check_detector.py --detector ${detector} --device ${device} ${weights ? "--weights ${weights}" : ''}
    """
}
