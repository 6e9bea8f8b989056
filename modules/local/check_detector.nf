include { detectorMemory } from './policy'

// Runs where detection will, so that it sees the same hardware and image.
process CHECK_DETECTOR {
    label 'gpu'
    memory { detectorMemory(detector, device) * task.attempt }
    cache false

    input:
    tuple val(detector), val(device), path(weights, stageAs: 'weights/*')
    val fingerprint

    output:
    stdout

    script:
    """
    check_detector.py --detector ${detector} --device ${device} ${weights ? "--weights ${weights}" : ''}
    """
}
