// Runs share an index in batches.

include { SEARCH ; SEARCH as SEARCH_ALONE } from '../../modules/local/search'
include { SEARCH_PART                     } from '../../modules/local/search_part'

include { asTheyFill ; bothRounds ; byId ; firstRound ; folderOf ; idOf ; pairsOf ; storeOf } from '../batches'
include { confidenceFlags ; databaseFiles } from '../options'

workflow SAGE {
    take:
    runs        // [meta, MS/MS spectra, features or []]
    options
    settings    // of the search, as JSON
    index_bytes
    fingerprint

    main:
    def store = storeOf('searches')
    def stored = byId(files(store.resolve('*/*.psms.{parquet,txt}').toUriString()), 2)
    def searches = runs
        .combine(settings)
        .combine(fingerprint)
        .map { meta, spectra, features, json, code ->
            def id = searchId([spectra, features].flatten(), json, code, options)
            [meta: meta, spectra: spectra, features: features, id: id, bytes: spectra.size(), candidates: [], outputs: stored[id]]
        }
        .branch { run ->
            stored: run.outputs
            pending: true
        }
    def confidence = confidenceFlags(options)
    def batches = null
    if (options.search_parts > 1) {
        def parts = options.search_parts as int
        SEARCH_PART(searches.pending.flatMap { run -> partsOf(run, parts) }, settings, databaseFiles(options), confidence, index_bytes)
        batches = searches.pending
            .map { run -> [run.id, run] }
            .join(SEARCH_PART.out.groupTuple(size: parts))
            .map { _id, run, candidates -> [run + [candidates: candidates.toSorted { path -> path.name }]] }
    }
    else {
        // So many spectra make starting and indexing about a tenth of a task's time.
        def enough = index_bytes.map { bytes -> 20.MB.toBytes() + bytes / 10 }
        batches = options.search_batch == 'auto' ? asTheyFill(searches.pending, enough) : ofSize(searches.pending, options.search_batch as int)
    }
    SEARCH(batches.map { batch -> taskOf(batch, store) }, settings, databaseFiles(options), confidence, index_bytes)

    def first_round = firstRound(batches, pairsOf(SEARCH.out, 2))
    SEARCH_ALONE(first_round.passed_over.map { run -> taskOf([run], store) }, settings, databaseFiles(options), confidence, index_bytes)

    psms = bothRounds(first_round.done, first_round.passed_over, pairsOf(SEARCH_ALONE.out, 2))
        .mix(searches.stored)
        .map { run -> [run.meta] + run.outputs }

    emit:
    psms
}

def ofSize(runs, size) {
    return size == 1 ? runs.map { run -> [run] } : runs.toSortedList { a, b -> a.id <=> b.id }.flatMap { all -> all.collate(size) }
}

def partsOf(run, parts) {
    return (1..parts).collect { part -> [run.meta, run.id, run.spectra, run.features, part, parts] }
}

def taskOf(batch, store) {
    def ids = batch.collect { run -> run.id }
    return [folderOf(batch, store), batch.collect { run -> run.meta }, ids, batch.collect { run -> run.spectra }, batch.collect { run -> run.features }.flatten(), batch.collectMany { run -> run.candidates }]
}

// A run's tables lie in the folders of their tasks, whose names cover all that went into them.
def searchId(tables, settings, fingerprint, options) {
    def database = databaseFiles(options).flatten().collect { fasta -> [fasta.toUriString(), fasta.size(), fasta.lastModified()] }
    return idOf(tables[0].simpleName, [tables.collect { table -> table.toUriString() }, database, settings, fingerprint, confidenceFlags(options)])
}
