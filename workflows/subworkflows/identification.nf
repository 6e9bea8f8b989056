include { IMPORT_PSMS } from '../../modules/local/import_psms'
include { SEARCH      } from '../../modules/local/search'

workflow IDENTIFICATION {
    take:
    msms            // [meta, MS/MS spectra]
    identifications // [meta, the sheet's file or []]
    options
    fingerprint

    main:
    def runs = msms
        .join(identifications)
        .branch { _meta, _spectra, results ->
            imported: results != []
            searched: options.fasta != []
        }
    IMPORT_PSMS(runs.imported, options.fdr, fingerprint)

    // All runs share one task and so one index. Adding a run would make -resume repeat that task
    // for all of them, so its results are stored by run, and it gets only the runs that lack one.
    def store = workflow.workDir.resolve("searches/${workflow.sessionId}")
    def searches = runs.searched
        .map { meta, spectra, _results ->
            def id = searchId(spectra, options)
            def stored = files(store.resolve("*/${id}.psms.parquet").toUriString())
            [meta: meta, spectra: spectra, id: id, psms: stored.find()]
        }
        .branch { run ->
            stored: run.psms != null
            pending: true
        }
    def batch = searches.pending
        .collect()
        .map { pending ->
            def ids = pending.collect { run -> run.id }
            [store.resolve(ids.join().md5()).toUriString(), ids, pending.collect { run -> run.spectra }]
        }
    SEARCH(batch, options.fasta, options.fdr)

    def fresh = searches.pending
        .map { run -> [run.id, run.meta] }
        .join(SEARCH.out.flatten().map { table -> [table.simpleName, table] })
        .map { _id, meta, table -> [meta, table] }
    psms = IMPORT_PSMS.out.mix(fresh, searches.stored.map { run -> [run.meta, run.psms] })

    emit:
    psms
}

// The spectra lie in the folder of their CONVERT task, whose name covers the run and the package.
def searchId(spectra, options) {
    def fasta = options.fasta
    def inputs = [spectra.toUriString(), fasta.toUriString(), fasta.size(), fasta.lastModified(), options.fdr]
    return "${spectra.simpleName}_${inputs.join('\n').md5()}".toString()
}
