// Everything that can be checked before the heavy work. No run starts until all of it has passed.

include { CHECK_ENVIRONMENT } from '../../modules/local/check_environment'
include { CHECK_DETECTOR    } from '../../modules/local/check_detector'
include { CHECK_SAMPLESHEET } from '../../modules/local/check_samplesheet'
include { CHECK_SEARCH      } from '../../modules/local/check_search'

include { canSearch ; confidenceFlags ; searchFiles ; searchJson ; stagingProblem } from '../options'

workflow PREPARATION {
    take:
    options

    main:
    CHECK_ENVIRONMENT()
    CHECK_SAMPLESHEET(options.input, options.peptide_groups, CHECK_ENVIRONMENT.out.fingerprint)
    CHECK_DETECTOR([options.detector, options.device, options.weights], CHECK_ENVIRONMENT.out.fingerprint)

    model = CHECK_DETECTOR.out.map { answer ->
        def found = new groovy.json.JsonSlurper().parseText(answer)
        if (found.obstacle) {
            log.warn("Running on the CPU: ${found.obstacle}.")
        }
        [[detector: options.detector, device: found.device, weights: found.weights], options.weights]
    }
    def sheet_runs = CHECK_SAMPLESHEET.out
        .combine(CHECK_DETECTOR.out)
        .flatMap { json, _answer ->
            def sheet = new groovy.json.JsonSlurper().parseText(json.getText('UTF-8'))
            def problems = problemsOf(sheet, options.input)
            if (problems) {
                error("The samplesheet cannot be used.\n\n${problems.join('\n')}\n")
            }
            sheet.runs.collect { run -> located(run, options.input) }
        }

    def search = sheet_runs
        .collect { run -> canSearch(options) && run.identifications == [] }
        .branch { is_searched ->
            needed: is_searched.any()
            needless: true
        }
    CHECK_SEARCH(search.needed.map { _runs -> searchJson(options) }, searchFiles(options), confidenceFlags(options))
    def engine_version = CHECK_SEARCH.out.mix(search.needless.map { _runs -> '' })
    def runs = sheet_runs.combine(engine_version).map { run, version -> run + [engine_version: version] }

    fingerprint = CHECK_ENVIRONMENT.out.fingerprint
    versions = CHECK_ENVIRONMENT.out.versions
        .combine(engine_version)
        .map { json, version -> versionsJson(json, version ? [(options.search_engine): version] : [:]) }
        .collectFile(name: 'versions.json', storeDir: options.outdir.resolve('pipeline_info'), cache: false)
    study = CHECK_SAMPLESHEET.out
    spectra = runs.map { run -> [run.meta, run.spectra, companionsOf(run.spectra)] }
    identifications = runs.map { run -> [run.meta, run.identifications, run.engine_version] }

    emit:
    fingerprint
    versions
    study
    model
    spectra
    identifications
}

def versionsJson(json, more) {
    def versions = new groovy.json.JsonSlurper().parseText(json.getText('UTF-8'))
    return groovy.json.JsonOutput.prettyPrint(groovy.json.JsonOutput.toJson(versions + more))
}

// A task sees only the files staged for it, so the sheet's files are checked here.
def problemsOf(sheet, sheet_path) {
    def file_problems = sheet.runs.collectMany { run ->
        [run.spectra, run.identifications]
            .findAll { typed -> typed }
            .findResults { typed -> fileProblem(locate(typed, sheet_path)) }
            .collect { message -> [row: run.row, message: message] }
    }
    return (sheet.problems + file_problems)
        .sort { problem -> problem.row }
        .collect { problem -> "${sheet_path.name}, row ${problem.row}: ${problem.message}" }
}

def fileProblem(path) {
    if (!path.exists()) {
        return "there is no file '${path.toUriString()}'. Give an absolute path, or one relative to the sheet."
    }
    return stagingProblem(path)
}

// meta holds the run's name alone, so that other edits to the sheet repeat none of its work.
def located(run, sheet_path) {
    return [
        meta: [id: run.name, key: run.key],
        spectra: locate(run.spectra, sheet_path),
        identifications: run.identifications ? locate(run.identifications, sheet_path) : [],
    ]
}

def locate(typed, sheet_path) {
    return typed.contains('://') ? file(typed, glob: false) : sheet_path.resolveSibling(typed).normalize()
}

// SCIEX keeps a run's peaks in a second file.
def companionsOf(spectra) {
    return [spectra.resolveSibling("${spectra.name}.scan")].findAll { path -> path.exists() }
}
