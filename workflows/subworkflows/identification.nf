include { SEARCH_LOCALLY } from '../../modules/local/search_locally'
include { SEARCH_MASCOT  } from '../../modules/local/search_mascot'
include { IMPORTING      } from './importing'
include { SAGE           } from './sage'

include { canSearch ; confidenceFlags ; searchFiles ; searchJson } from '../options'
include { codeOf } from '../../modules/local/policy'

workflow IDENTIFICATION {
    take:
    msms            // [meta, MS/MS spectra]
    features        // [meta, features]
    identifications // [meta, the sheet's file or []]
    options
    settings        // the same, with those that an SDRF sets
    index_bytes     // that Sage's index will take
    fingerprints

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
    def imported = IMPORTING(runs.imported, confidence, codeOf(fingerprints, 'import_psms'))

    // Without its features a search need not wait for detection, nor be repeated after it.
    def inputs = options.guided_search ? runs.searched.join(features) : runs.searched.map { run -> run + [[]] }
    def search = settings.map { all -> searchJson(all) }
    def searched = null
    if (options.search_engine == 'sage') {
        searched = SAGE(inputs, options, search, index_bytes, codeOf(fingerprints, 'search'))
    }
    else if (options.search_engine == 'mascot') {
        searched = SEARCH_MASCOT(inputs, search, confidence, codeOf(fingerprints, 'search')).psms
    }
    else {
        searched = SEARCH_LOCALLY(inputs, search, searchFiles(options), confidence, codeOf(fingerprints, 'search')).psms
    }

    psms = imported
        .mix(searched)
        .map { meta, table, description ->
            log.debug("${meta.id}: ${description.getText('UTF-8')}")
            [meta, table]
        }
        .mix(runs.unidentified)

    emit:
    psms
}
