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
