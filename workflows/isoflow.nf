include { PREPARATION    } from './subworkflows/preparation'
include { CONVERSION     } from './subworkflows/conversion'
include { DETECTION      } from './subworkflows/detection'
include { IDENTIFICATION } from './subworkflows/identification'
include { REVIEW         } from './subworkflows/review'
include { QUANTIFICATION } from './subworkflows/quantification'
include { SEQUENCING     } from './subworkflows/sequencing'
include { REPORT         } from '../modules/local/report'

workflow ISOFLOW {
    take:
    options // see schema.nf

    main:
    PREPARATION(options)
    def fingerprints = PREPARATION.out.fingerprints
    def settings = PREPARATION.out.settings

    CONVERSION(PREPARATION.out.spectra, options, fingerprints)
    def msms = CONVERSION.out.msms
    REVIEW(PREPARATION.out.spectra, PREPARATION.out.identifications, msms, options, settings, fingerprints)
    DETECTION(CONVERSION.out.maps, PREPARATION.out.model, options, fingerprints)
    IDENTIFICATION(msms, DETECTION.out.features, PREPARATION.out.identifications, options, settings, PREPARATION.out.index_bytes, fingerprints)
    SEQUENCING(DETECTION.out.features, msms, IDENTIFICATION.out.psms, options, settings, fingerprints)
    def runs = PREPARATION.out.spectra.map { run -> run[0] }
    QUANTIFICATION(PREPARATION.out.study, runs, IDENTIFICATION.out.psms, DETECTION.out.features, CONVERSION.out.maps, msms, CONVERSION.out.coverage, SEQUENCING.out.candidates, options, settings, fingerprints)

    def stored_settings = PREPARATION.out.model
        .map { model, _weights -> model.device }
        .combine(PREPARATION.out.unused_gpu)
        .combine(settings)
        .map { device, unused_gpu, all -> settingsJson(all + [device: device] + (unused_gpu ? [unused_gpu: unused_gpu] : [:])) }
        .collectFile(name: 'settings.json', storeDir: options.outdir.resolve('pipeline_info'), cache: false)
    REPORT(
        QUANTIFICATION.out.study,
        QUANTIFICATION.out.all_features,
        QUANTIFICATION.out.all_matches,
        richestMap(QUANTIFICATION.out.finished, CONVERSION.out.maps),
        QUANTIFICATION.out.identifications,
        QUANTIFICATION.out.quantities,
        QUANTIFICATION.out.evidence,
        CONVERSION.out.ion_currents,
        QUANTIFICATION.out.slopes,
        QUANTIFICATION.out.tests,
        QUANTIFICATION.out.all_candidates,
        PREPARATION.out.versions,
        stored_settings,
        REVIEW.out.warning,
    )
    // What is logged as debug goes to .nextflow.log alone.
    REPORT.out.warnings.subscribe { warnings -> warnings.eachLine { warning -> log.debug("Warning: ${warning}") } }
    REPORT.out.summary.subscribe { summary ->
        log.info("${summary.getText('UTF-8')}Report: ${options.outdir.resolve('report.html').toUriString()}")
    }
}

// The report draws one map. That of the largest feature table is unlikely to be a blank's.
def richestMap(features, maps) {
    return features
        .join(maps)
        .map { meta, table, peaks -> [key: meta.key, bytes: table.size(), peaks: peaks] }
        .toSortedList { a, b -> (b.bytes <=> a.bytes) ?: (a.key <=> b.key) }
        .map { runs -> runs.take(1).collect { run -> run.peaks } }
}

def withUris(value) {
    return value instanceof List ? value.collect { item -> withUris(item) } : value instanceof Path ? value.toUriString() : value
}

def settingsJson(options) {
    def settings = options.findAll { name, _value -> name != 'given' }.collectEntries { name, value ->
        [name, value == [] ? null : withUris(value)]
    }
    def invocation = [profile: workflow.profile, command: workflow.commandLine]
    return groovy.json.JsonOutput.prettyPrint(groovy.json.JsonOutput.toJson(settings + invocation))
}
