// Checks the search's settings against the spectra, once for the study and beside the search.

include { REVIEW_SETTINGS } from '../../modules/local/review_settings'

include { databaseFiles ; searchJson } from '../options'
include { codeOf ; readJson } from '../../modules/local/policy'
include { plainBytes } from '../routes'

workflow REVIEW {
    take:
    spectra         // [meta, run, its companion files, its route]
    identifications // [meta, the sheet's file or []]
    msms            // [meta, MS/MS spectra]
    options
    settings        // the same, with those that an SDRF sets
    fingerprints

    main:
    def chosen = largestRuns(spectra.join(identifications).filter { run -> options.review_settings && options.fasta && run.last() == [] })
    // The group is whole as soon as these runs are read, whatever the others do.
    def tables = chosen
        .flatMap { metas -> metas.collect { meta -> [meta, metas.size()] } }
        .join(msms)
        .map { _meta, count, table -> [groupKey('runs', count), table] }
        .groupTuple(remainder: true)
        .map { _key, own -> own.toSorted { table -> table.name } }
    REVIEW_SETTINGS(tables, settings.map { all -> searchJson(all) }, databaseFiles(options), codeOf(fingerprints, 'review_settings'))

    warning = REVIEW_SETTINGS.out
        .map { json -> loggedWarning(readJson(json)) }
        .concat(chosen.map { _metas -> "The search's settings were not checked against the spectra, since a task failed. See .nextflow.log." })
        .first()
        .filter { text -> text }
        .collectFile(name: 'warnings.txt', newLine: true)
        .ifEmpty([])

    emit:
    warning // a file for the report, or []
}

// These are unlikely to be blanks, and adding a run seldom changes them, so -resume keeps the task.
def largestRuns(runs) {
    return runs
        .map { meta, run, companions, _route, _identifications -> [meta: meta, bytes: plainBytes(run, companions)] }
        .toSortedList { a, b -> (b.bytes <=> a.bytes) ?: (a.meta.key <=> b.meta.key) }
        .filter { all -> all.size() > 0 }
        .map { all -> all.take(3).collect { run -> run.meta } }
}

def loggedWarning(advice) {
    if (advice.flags) {
        log.warn(advice.text)
        return advice.text
    }
    if (advice.is_reviewed) {
        log.debug(advice.text)
    }
    else {
        log.info(advice.text)
    }
    return ''
}
