// Runs only if runs have failed. It ends the pipeline, or gives the study without them.
process LEAVE_OUT_RUNS {
    label 'process_single'
    input:
    stdin
    path study, stageAs: 'input/*'
    val may_skip
    val fingerprint

    output:
    path 'study.json'

    script:
    """
    exec isoflow_leave_out_runs.py ${study} ${may_skip ? '--skip' : ''}
    """
}
