include { MATCH    } from '../../modules/local/match'
include { QUANTIFY } from '../../modules/local/quantify'
include { SLOPES   } from '../../modules/local/slopes'

workflow QUANTIFICATION {
    take:
    study
    psms        // [meta, PSMs], for the runs that have any source of them
    features    // [meta, features]
    options
    fingerprint

    main:
    MATCH(psms.join(features), fingerprint)
    def all_matches = MATCH.out.matches
        .map { _meta, table -> table }
        .toSortedList { a, b -> a.name <=> b.name }
    QUANTIFY(study, all_matches, fingerprint)
    SLOPES(study, QUANTIFY.out.amounts, options.peptide_groups, fingerprint)

    emit:
    matches = all_matches
    slopes  = SLOPES.out.slopes
}
