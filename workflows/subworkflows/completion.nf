include { LEAVE_OUT_RUNS } from '../../modules/local/leave_out_runs'

include { failureNote } from '../../modules/local/policy'

// Waits for every run. A run has failed if it is not among the finished, whatever the reason.
workflow COMPLETION {
    take:
    sheet    // study.json
    runs     // meta of every run
    finished // meta of those whose tasks have all succeeded
    options
    fingerprint

    main:
    def failures = runs
        .map { meta -> [meta] }
        .join(finished.map { meta -> [meta, true] }, remainder: true)
        .filter { run -> !(run.size() > 1 && run[1]) }
        .map { run -> run[0] }
        .toSortedList { a, b -> a.key <=> b.key }
        .branch { failed ->
            some: failed.size() > 0
            none: true
        }
    LEAVE_OUT_RUNS(failures.some.map { failed -> causesJson(failed) }, sheet, options.skip_failed_runs, fingerprint)
    study = failures.none
        .map { _none -> true }
        .combine(sheet)
        .map { _none, whole -> whole }
        .mix(LEAVE_OUT_RUNS.out)
        .first()

    emit:
    study
}

def causesJson(failed) {
    def causes = failed.collectEntries { meta ->
        def note = failureNote(meta)
        [meta.key, note.exists() ? note.getText('UTF-8') : null]
    }
    return groovy.json.JsonOutput.toJson(causes)
}
