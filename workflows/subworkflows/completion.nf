include { LEAVE_OUT_RUNS } from '../../modules/local/leave_out_runs'

include { codeOf ; failureNote ; readJson } from '../../modules/local/policy'

// Waits for every run. A run has failed if it is not among the finished, whatever the reason.
workflow COMPLETION {
    take:
    sheet    // study.json
    runs     // meta of every run
    finished // meta of those whose tasks have all succeeded
    options
    fingerprints

    main:
    def failures = runs
        .map { meta -> [meta, false] }
        .mix(finished.map { meta -> [meta, true] })
        .groupTuple()
        .filter { _meta, is_finished -> !is_finished.any() }
        .map { meta, _is_finished -> meta }
        .toSortedList { a, b -> a.key <=> b.key }
        .branch { failed ->
            some: failed.size() > 0
            none: true
        }
    LEAVE_OUT_RUNS(failures.some.map { failed -> causesJson(failed) }, sheet, options.skip_failed_runs, codeOf(fingerprints, 'leave_out_runs'))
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
        [meta.key, note.exists() ? readJson(note) : [process: 'unknown step', cause: 'one of its tasks failed. See .nextflow.log.']]
    }
    return groovy.json.JsonOutput.toJson(causes)
}
