// Another engine's results. Small runs share a task, whose start would else take as long as its work.

include { IMPORT_PSMS ; IMPORT_PSMS as IMPORT_PSMS_ALONE } from '../../modules/local/import_psms'

include { asTheyFill ; bothRounds ; byId ; firstRound ; folderOf ; idOf ; pairsOf ; storeOf } from '../batches'

workflow IMPORTING {
    take:
    runs        // [meta, MS/MS spectra, the engine's results]
    confidence  // its flags
    fingerprint

    main:
    def store = storeOf('imports')
    def stored = byId(files(store.resolve('*/*.psms.{parquet,txt}').toUriString()), 2)
    def imports = runs
        .combine(fingerprint)
        .map { meta, spectra, results, code ->
            def id = idOf(meta.key, [spectra.toUriString(), results.toUriString(), results.size(), results.lastModified(), confidence, code])
            [meta: meta, spectra: spectra, results: results, id: id, bytes: spectra.size() + results.size(), outputs: stored[id]]
        }
        .branch { run ->
            stored: run.outputs
            pending: true
        }
    def batches = asTheyFill(imports.pending, Channel.value(100.MB.toBytes()))
    IMPORT_PSMS(batches.map { batch -> taskOf(batch, store) }, confidence)
    def first_round = firstRound(batches, pairsOf(IMPORT_PSMS.out, 2))
    IMPORT_PSMS_ALONE(first_round.passed_over.map { run -> taskOf([run], store) }, confidence)
    psms = bothRounds(first_round.done, first_round.passed_over, pairsOf(IMPORT_PSMS_ALONE.out, 2))
        .mix(imports.stored)
        .map { run -> [run.meta] + run.outputs }

    emit:
    psms
}

def taskOf(batch, store) {
    return [folderOf(batch, store)] + ['meta', 'id', 'spectra', 'results'].collect { name -> batch.collect { run -> run[name] } }
}
