// Runs where detection will, so that it sees the same hardware and image.
process CHECK_DETECTOR {
    label 'gpu'
    memory { (device == 'cpu' ? 1.GB : 4.GB) * task.attempt }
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
