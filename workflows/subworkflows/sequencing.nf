include { DENOVO } from '../../modules/local/denovo'

include { denovoInputs ; denovoJson } from '../options'

workflow SEQUENCING {
    take:
    features  // [meta, features]
    msms      // [meta, MS/MS spectra]
    psms      // [meta, PSMs or []]
    options
    sequencer // the fingerprint of its package and weights

    main:
    readings = features.map { meta, _table -> [meta, []] }
    if (options.denovo) {
        DENOVO(features.join(msms).join(psms), denovoJson(options), denovoInputs(options), sequencer)
        readings = DENOVO.out.readings.map { meta, table, description ->
            log.info("${meta.id}: ${description.getText('UTF-8')}")
            [meta, table]
        }
    }

    emit:
    readings // [meta, de novo readings, or [] without --denovo]
}
