include { MATCH            } from '../../modules/local/match'
include { FDR              } from '../../modules/local/fdr'
include { LINK             } from '../../modules/local/link'
include { EXTRACT          } from '../../modules/local/extract'
include { QUANTIFY         } from '../../modules/local/quantify'
include { SLOPES           } from '../../modules/local/slopes'
include { COMPARE          } from '../../modules/local/compare'
include { EXPORT_PEAK_LIST } from '../../modules/local/export_peak_list'
include { EXPORT_STUDY     } from '../../modules/local/export_study'
include { EXPORT_TABLES    } from '../../modules/local/export_tables'
include { EXPORT_LIBRARY   } from '../../modules/local/export_library'
include { COMPLETION       } from './completion'

include { asTheyFill ; columnsOf } from '../batches'
include { contrastsJson ; databaseFiles ; flagsOf ; statementsOf } from '../options'
include { codeOf ; readJson } from '../../modules/local/policy'

workflow QUANTIFICATION {
    take:
    sheet       // study.json
    runs        // meta
    psms        // [meta, PSMs, or [] for a run that has no source of them]
    features    // [meta, features]
    maps        // [meta, map]
    msms        // [meta, MS/MS spectra]
    coverage    // the tables of all runs
    candidates  // [meta, de novo candidates or []]
    options
    settings    // the same, with those that an SDRF sets
    fingerprints

    main:
    MATCH(features.join(msms).join(psms), codeOf(fingerprints, 'match'))
    EXPORT_PEAK_LIST(msms.filter { _run -> options.pride }, codeOf(fingerprints, 'export_peak_list'))
    def listed = options.pride ? EXPORT_PEAK_LIST.out.listed : msms.map { meta, _spectra -> [meta, []] }
    finished = features
        .join(MATCH.out.tsv)
        .join(listed)
        .join(candidates)
        .map { meta, table, _matched, _listed, _sequenced -> [meta, table] }
    study = COMPLETION(sheet, runs, finished.map { meta, _table -> meta }, options, fingerprints)
    all_features = tablesOf(finished)
    all_candidates = tablesOf(candidates.filter { _meta, table -> table != [] })

    def run_names = runs.toSortedList { a, b -> a.key <=> b.key }.map { all -> all.collectEntries { meta -> [meta.key, meta.id] } }
    def thresholds = flagsOf(options, ['fdr', 'peptide_fdr', 'protein_fdr', 'site_flr'])
    FDR(study, run_names, tablesOf(MATCH.out.hits), databaseFiles(options), thresholds, codeOf(fingerprints, 'fdr'))
    FDR.out.summary.subscribe { summary -> summary.eachLine { line -> log.debug(line) } }
    identifications = FDR.out.identifications
    all_matches = FDR.out.matches.ifEmpty([])

    def linking = flagsOf(options, ['match_between_runs', 'mbr_fdr', 'extraction'])
    LINK(study, all_features, all_matches, FDR.out.decoys.ifEmpty([]), identifications, linking, codeOf(fingerprints, 'link'))
    def to_extract = byKey(LINK.out.targets)
        .join(byKey(LINK.out.best_psms), remainder: true)
        .filter { run -> run[1] != null }
        .join(maps.join(msms).map { meta, map, spectra -> [meta.key, map, spectra] })
        .map { key, targets, best_psms, map, spectra -> [id: key, targets: targets, best_psms: best_psms ?: [], map: map, msms: spectra, bytes: map.size()] }
        .toSortedList { a, b -> a.id <=> b.id }
        .flatMap { all -> all }
    // Small runs share a task, whose start would else take as long as its work.
    def batches = asTheyFill(to_extract, Channel.value(500.MB.toBytes()))
    EXTRACT(batches.map { batch -> columnsOf(batch, ['id', 'targets', 'best_psms', 'map', 'msms']) }, codeOf(fingerprints, 'extract'))
    def chromatograms = EXTRACT.out.flatten().toSortedList { a, b -> a.name <=> b.name }
    // One sample has no slopes to fit, and one condition nothing to be compared with.
    def with_slopes = study.map { json -> isOneSample(json) ? [true, options.peptide_groups] : [false, []] }
    QUANTIFY(study, LINK.out.links, chromatograms, coverage, identifications, with_slopes, flagsOf(options, ['extraction_fdr', 'normalise', 'replicates']), codeOf(fingerprints, 'quantify'))
    quantities = QUANTIFY.out.quantities
    SLOPES(study.filter { json -> !isOneSample(json) }, quantities, options.peptide_groups, codeOf(fingerprints, 'slopes'))
    def testing = flagsOf(options, ['min_fold_change', 'drift_correction', 'variance_by_peptides'])
    COMPARE(contrastsJson(options), study.filter { json -> readJson(json).all_conditions.size() > 1 }, quantities, all_candidates, testing, codeOf(fingerprints, 'compare'))
    EXPORT_STUDY(settings.map { all -> originJson(all) }, study, all_matches, identifications, quantities, coverage, tablesOf(EXPORT_PEAK_LIST.out.listed), databaseFiles(options), codeOf(fingerprints, 'export_study'))
    EXPORT_STUDY.out.open_points.subscribe { points -> points.eachLine { point -> log.warn("For PRIDE: ${point}") } }
    EXPORT_TABLES(settings.map { all -> analysisJson(all) }, study, QUANTIFY.out.abundances, QUANTIFY.out.annotations, COMPARE.out.identified.ifEmpty([]), databaseFiles(options), codeOf(fingerprints, 'export_tables'))
    evidence = QUANTIFY.out.evidence
    def best_spectra = evidence.map { tables -> tables.find { table -> table.name == 'spectra.parquet' } }
    EXPORT_LIBRARY(best_spectra, identifications, quantities, codeOf(fingerprints, 'export_library'))
    EXPORT_LIBRARY.out.summary.subscribe { summary -> log.debug(summary.trim()) }
    slopes = SLOPES.out.slopes.mix(QUANTIFY.out.slopes).first()
    tests = COMPARE.out.tests.ifEmpty([])

    emit:
    study
    finished
    all_features
    all_matches
    all_candidates
    identifications
    quantities
    evidence
    slopes
    tests
}

def isOneSample(study) {
    return readJson(study).runs.collect { run -> run.sample }.unique().size() == 1
}

def byKey(tables) {
    return tables.flatten().map { table -> [table.simpleName, table] }
}

// In a fixed order, so that -resume recognises them.
def tablesOf(by_run) {
    return by_run.map { _meta, table -> table }.toSortedList { a, b -> a.name <=> b.name }
}

// The workbook's settings. It is sent on, and must not depend on where the study ran: so files go by
// their names alone, and what only places the work is left out.
def analysisJson(options) {
    def placing = ['given', 'outdir', 'device', 'gpu', 'container_prefix', 'queue', 'gpu_queue', 'cuda', 'gpu_type', 'cluster_options', 'mascot_url']
    def settings = options.findAll { name, _value -> !(name in placing) }.collectEntries { name, value ->
        [name, value instanceof Path || value instanceof List ? [value].flatten().collect { path -> path.name }.join(', ') : value]
    }
    return groovy.json.JsonOutput.toJson(settings)
}

// What the mzTab and the SDRF say of the study's source. It is free text, so it reaches the task as its input stream.
def originJson(options) {
    def database = options.mascot_database ?: [options.fasta].flatten().collect { fasta -> fasta.name }.join(', ')
    def search = options.subMap(['search_engine', 'fixed_mods', 'variable_mods'])
    def others = options.subMap(['enzyme', 'digest', 'missed_cleavages', 'min_peptide_length', 'max_peptide_length', 'precursor_tolerance', 'fragment_tolerance'])
    def files = [database: database, sheet: options.input.toUriString(), peak_lists: options.pride ? options.outdir.resolve('export').toUriString() : '']
    return groovy.json.JsonOutput.toJson(search + files + statementsOf(options) + [search_settings: others.collectEntries { name, value -> [name, value.toString()] }])
}
