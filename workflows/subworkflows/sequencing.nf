include { DENOVO } from '../../modules/local/denovo'

include { denovoInputs ; denovoJson } from '../options'
include { codeOf } from '../../modules/local/policy'

workflow SEQUENCING {
    take:
    features  // [meta, features]
    msms      // [meta, MS/MS spectra]
    psms      // [meta, PSMs or []]
    options
    settings  // the same, with those that an SDRF sets
    fingerprints

    main:
    candidates = features.map { meta, _table -> [meta, []] }
    if (options.denovo) {
        DENOVO(features.join(msms).join(psms), settings.map { all -> denovoJson(all) }, denovoInputs(options), codeOf(fingerprints, 'denovo'))
        candidates = DENOVO.out.candidates.map { meta, table, description ->
            log.debug("${meta.id}: ${description.getText('UTF-8')}")
            [meta, table]
        }
    }

    emit:
    candidates // [meta, de novo candidates, or [] without --denovo]
}
