include { causeOf ; isRetried ; largestOf ; memoryFor } from './policy'

process REVIEW_SETTINGS {
    label 'study'
    label 'process_low'
    memory { memoryFor(task, 1.GB, 4, largestOf(msms)) }
    errorStrategy { goOnWithout(task) }

    input:
    path msms, arity: '1..*'
    stdin
    tuple path(fasta, stageAs: 'fasta?/*'), path(contaminants, stageAs: 'contaminants/*')
    val fingerprint

    output:
    path 'advice.json'

    script:
    """
    exec isoflow_review_settings.py ${msms.join(' ')} --fasta ${fasta} ${contaminants ? "--contaminants ${contaminants}" : ''}
    """

    stub:
    """
    echo '{"text": "", "flags": {}, "is_reviewed": true}' > advice.json
    """
}

// No result rests on the review.
def goOnWithout(task) {
    if (isRetried(task)) {
        return 'retry'
    }
    log.warn("The review of the search's settings failed, and the study goes on without it: ${causeOf(task)}\nIts task's folder is ${task.workDir?.toUriString()}")
    return 'ignore'
}
