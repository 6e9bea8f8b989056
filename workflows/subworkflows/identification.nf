include { IMPORT_PSMS    } from '../../modules/local/import_psms'
include { SEARCH         } from '../../modules/local/search'
include { SEARCH_LOCALLY } from '../../modules/local/search_locally'
include { SEARCH_MASCOT  } from '../../modules/local/search_mascot'

include { canSearch ; confidenceFlags ; databaseFiles ; searchFiles ; searchJson } from '../options'

workflow IDENTIFICATION {
    take:
    msms            // [meta, MS/MS spectra]
    features        // [meta, features]
    identifications // [meta, the sheet's file or []]
    options
    index_bytes     // that Sage's index will take
    engine          // its fingerprint
    fingerprint

    main:
    def runs = msms
        .join(identifications)
        .branch { meta, spectra, results ->
            imported: results != []
                return [meta, spectra, results]
            searched: canSearch(options)
                return [meta, spectra]
            unidentified: true
                return [meta, []]
        }
    def confidence = confidenceFlags(options)
    def imported = IMPORT_PSMS(runs.imported, confidence, fingerprint)

    // Without its features a search need not wait for detection, nor be repeated after it.
    def inputs = options.guided_search ? runs.searched.join(features) : runs.searched.map { run -> run + [[]] }
    def searched = null
    if (options.search_engine == 'sage') {
        searched = SAGE(inputs, options, index_bytes)
    }
    else if (options.search_engine == 'mascot') {
        searched = SEARCH_MASCOT(inputs, searchJson(options), confidence, engine, fingerprint).psms
    }
    else {
        searched = SEARCH_LOCALLY(inputs, searchJson(options), searchFiles(options), confidence, engine, fingerprint).psms
    }

    psms = imported
        .mix(searched)
        .map { meta, table, description ->
            log.info("${meta.id}: ${description.getText('UTF-8')}")
            [meta, table]
        }
        .mix(runs.unidentified)

    emit:
    psms
}

// All runs share one task and so one index. Adding a run would make -resume repeat that task
// for all of them, so its results are stored by run, and it gets only the runs that lack one.
workflow SAGE {
    take:
    runs
    options
    index_bytes

    main:
    def store = workflow.workDir.resolve("searches/${workflow.sessionId}")
    def searches = runs
        .map { meta, spectra, features ->
            def id = searchId([spectra, features].flatten(), options)
            def stored = files(store.resolve("*/${id}.psms.{parquet,txt}").toUriString())
            [meta: meta, spectra: spectra, features: features, id: id, outputs: stored]
        }
        .branch { run ->
            stored: run.outputs.size() >= 2
            pending: true
        }
    def batch = searches.pending
        .collect()
        .map { pending ->
            def ids = pending.collect { run -> run.id }
            [store.resolve(ids.join().md5()).toUriString(), ids, pending.collect { run -> run.spectra }, pending.collect { run -> run.features }.flatten()]
        }
    SEARCH(batch, searchJson(options), databaseFiles(options), confidenceFlags(options), index_bytes)

    psms = searches.pending
        .map { run -> [run.id, run] }
        .join(SEARCH.out.flatMap { outputs -> outputs.groupBy { path -> path.simpleName }.collect { id, own -> [id, own] } })
        .map { _id, run, outputs -> run + [outputs: outputs] }
        .mix(searches.stored)
        .map { run -> [run.meta] + ['parquet', 'txt'].collect { kind -> run.outputs.find { path -> path.extension == kind } } }

    emit:
    psms
}

// A run's tables lie in the folders of their tasks, whose names cover all that went into them.
def searchId(tables, options) {
    def database = databaseFiles(options).flatten().collect { fasta -> [fasta.toUriString(), fasta.size(), fasta.lastModified()] }
    def inputs = [tables.collect { table -> table.toUriString() }, database, searchJson(options), confidenceFlags(options), workflow.stubRun]
    return "${tables[0].simpleName}_${inputs.join('\n').md5()}".toString()
}
