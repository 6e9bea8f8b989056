// Everything that can be checked before the heavy work. No run starts until all of it has passed.

include { CHECK_ENVIRONMENT } from '../../modules/local/check_environment'
include { CHECK_DETECTOR    } from '../../modules/local/check_detector'
include { CHECK_SAMPLESHEET } from '../../modules/local/check_samplesheet'

workflow PREPARATION {
    take:
    options

    main:
    CHECK_ENVIRONMENT(options.fasta != [])
    CHECK_SAMPLESHEET(options.input, options.peptide_groups, CHECK_ENVIRONMENT.out.fingerprint)
    CHECK_DETECTOR([options.detector, options.device, options.weights], CHECK_ENVIRONMENT.out.fingerprint)

    model = CHECK_DETECTOR.out.map { answer ->
        def found = new groovy.json.JsonSlurper().parseText(answer)
        if (found.obstacle) {
            log.warn("Running on the CPU: ${found.obstacle}.")
        }
        [[detector: options.detector, device: found.device, weights: found.weights], options.weights]
    }
    def runs = CHECK_SAMPLESHEET.out
        .combine(CHECK_DETECTOR.out)
        .flatMap { study, _answer -> checkedRuns(study, options.input) }

    fingerprint = CHECK_ENVIRONMENT.out.fingerprint
    versions = CHECK_ENVIRONMENT.out.versions
    study = CHECK_SAMPLESHEET.out
    spectra = runs.map { run -> [run.meta, run.spectra, companionsOf(run.spectra)] }
    identifications = runs.map { run -> [run.meta, run.identifications] }

    emit:
    fingerprint
    versions
    study
    model
    spectra
    identifications
}

// A task sees only the files staged for it, so whether the sheet's files exist is checked here.
def checkedRuns(study_json, sheet) {
    def study = new groovy.json.JsonSlurper().parseText(study_json.getText('UTF-8'))
    def missing = study.runs.collectMany { run ->
        [run.spectra, run.identifications]
            .findAll { typed -> typed && !locate(typed, sheet).exists() }
            .collect { typed ->
                def place = locate(typed, sheet).toUriString()
                [row: run.row, message: "there is no file '${place}'. Give an absolute path, or one relative to the sheet."]
            }
    }
    def problems = (study.problems + missing).sort { problem -> problem.row }
    if (problems) {
        def lines = problems.collect { problem -> "${sheet.name}, row ${problem.row}: ${problem.message}" }
        error("The samplesheet cannot be used.\n\n${lines.join('\n')}\n")
    }
    // meta holds the run's name alone, so that other edits to the sheet repeat none of its work.
    return study.runs.collect { run ->
        [
            meta: [id: run.name, key: run.key],
            spectra: locate(run.spectra, sheet),
            identifications: run.identifications ? locate(run.identifications, sheet) : [],
        ]
    }
}

def locate(typed, sheet) {
    return typed.contains('://') ? file(typed, glob: false) : sheet.resolveSibling(typed).normalize()
}

// SCIEX keeps a run's peaks in a second file.
def companionsOf(spectra) {
    return [spectra.resolveSibling("${spectra.name}.scan")].findAll { path -> path.exists() }
}
