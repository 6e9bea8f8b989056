include { MATCH    } from '../../modules/local/match'
include { QUANTIFY } from '../../modules/local/quantify'
include { SLOPES   } from '../../modules/local/slopes'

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
    matches = MATCH.out.matches
        .map { _meta, table -> table }
        .toSortedList { a, b -> a.name <=> b.name }
    QUANTIFY(study, matches, fingerprint)
    SLOPES(study, QUANTIFY.out.amounts, options.peptide_groups, fingerprint)
    slopes = SLOPES.out.slopes

    emit:
    matches
    slopes
}
