process CHECK_SAMPLESHEET {
    cache 'deep'

    input:
    path samplesheet, stageAs: 'input/*'
    path groups, stageAs: 'groups/*'
    val fingerprint

    output:
    path 'study.json'

    script:
    """
    check_samplesheet.py ${samplesheet} ${groups ? "--groups ${groups}" : ''}
    """
}
