include { MATCH    } from '../../modules/local/match'
include { QUANTIFY } from '../../modules/local/quantify'
include { SLOPES   } from '../../modules/local/slopes'
include { COMPARE  } from '../../modules/local/compare'

include { quantifyFlags } from '../options'

workflow QUANTIFICATION {
    take:
    study
    psms        // [meta, PSMs], for the runs that have any source of them
    features    // [meta, features]
    msms        // [meta, MS/MS spectra]
    options
    fingerprint

    main:
    def runs = features
        .join(msms)
        .join(psms, remainder: true)
        .map { meta, feature_table, spectra, psm_table -> [meta, feature_table, spectra, psm_table ?: []] }
    MATCH(runs, fingerprint)
    all_features = tablesOf(features)
    all_matches = tablesOf(MATCH.out.matches)

    QUANTIFY(study, all_features, all_matches, quantifyFlags(options), fingerprint)
    quantities = QUANTIFY.out.quantities
    SLOPES(study, quantities, options.peptide_groups, fingerprint)
    COMPARE(study, quantities, fingerprint)
    slopes = SLOPES.out.slopes
    tests = COMPARE.out.tests

    emit:
    all_features
    all_matches
    quantities
    slopes
    tests
}

// In a fixed order, so that -resume recognises them.
def tablesOf(by_run) {
    return by_run.map { _meta, table -> table }.toSortedList { a, b -> a.name <=> b.name }
}
