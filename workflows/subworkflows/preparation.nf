// Everything that can be checked before the heavy work. No run starts until all of it has passed.
//
// Each check runs in the image of the steps that it stands for, and is never cached. It writes NAME.json
// with `versions`, and `fingerprints` by step. Each step takes its own as an input, which is how
// -resume learns that the code that it runs, a tool, weights or an image changed.

include { CHECK_STUDY     } from '../../modules/local/check_study'
include { CHECK_DETECTOR  } from '../../modules/local/check_detector'
include { CHECK_DENOVO    } from '../../modules/local/check_denovo'
include { CHECK_MSCONVERT } from '../../modules/local/check_msconvert'
include { CHECK_SEARCH    } from '../../modules/local/check_search'

include { canSearch ; confidenceFlags ; databaseFiles ; denovoInputs ; denovoJson ; designJson ; fileProblem ; searchFiles ; searchJson ; statementsOf } from '../options'
include { checkImages ; checkPlatform ; executorName ; hasContainers } from '../images'
include { mascotSecrets ; mascotVariables ; readJson } from '../../modules/local/policy'
include { requireOwnPackage } from '../package'
include { beginResults } from '../results_folder'
include { routeOf ; suffixOf } from '../routes'

workflow PREPARATION {
    take:
    options

    main:
    checkPlatform(options)
    def has_own_image = options.search_engine in ['comet', 'msfragger']
    def core_engine = canSearch(options) && !has_own_image ? options.search_engine : ''
    def confidence = confidenceFlags(options)
    CHECK_STUDY([options.input, options.peptide_groups], studyJson(options), databaseFiles(options), confidence, core_engine)
    study = CHECK_STUDY.out.study.map { json -> storedByContent(json) }
    def sheet = study.map { json -> [runs: locatedRuns(readJson(json), options)] }
    settings = CHECK_STUDY.out.found.map { json -> withSheetSettings(options, readJson(json).from_sheet) }

    CHECK_DETECTOR([options.detector, options.device, options.weights], ifAnyRun(sheet) { _run -> true })
    CHECK_DENOVO(settings.map { all -> denovoJson(all) }, denovoInputs(options), ifAnyRun(sheet) { _run -> options.denovo })
    def searched = ifAnyRun(sheet) { run -> has_own_image && run.identifications == [] }
    CHECK_SEARCH(settings.map { all -> searchJson(all) }, searchFiles(options), confidence, searched.map { _needed -> options.search_engine })
    CHECK_MSCONVERT(ifAnyRun(sheet) { run -> run.route == 'msconvert' }.map { needed -> checkImages(['pwiz'], options) ?: needed })

    // [runs: ..., core: ..., detector: ...], and denovo, search and msconvert if they were checked.
    def checked = CHECK_STUDY.out.found
        .mix(CHECK_DETECTOR.out, CHECK_DENOVO.out, CHECK_SEARCH.out, CHECK_MSCONVERT.out)
        .map { json -> [(json.baseName): readJson(json)] }
        .mix(sheet)
        .toList()
        .map { parts -> parts.sum([:]) }
        .filter { found -> found.detector != null }
        .map { found ->
            requireOwnPackage(found.subMap(checks()))
            def inputs = found.runs.collect { run -> run.identifications } + [options.input, options.peptide_groups]
            beginResults(options.outdir, found.runs.collect { run -> run.meta.id }, inputs)
            found
        }

    model = checked.map { found ->
        [[detector: options.detector, device: found.detector.device], options.weights]
    }
    unused_gpu = checked.map { found -> unusedGpu(found.detector.obstacle, options) }
    fingerprints = checked.map { found -> checks().collectEntries { name -> found[name]?.fingerprints ?: [:] } }
    index_bytes = checked.map { found -> found.core.index_bytes }
    versions = checked
        .map { found -> versionsJson(found, options) }
        .collectFile(name: 'versions.json', storeDir: options.outdir.resolve('pipeline_info'), cache: false)
    def runs = checked.flatMap { found -> found.runs }
    spectra = runs.map { run -> [run.meta, run.spectra, companionsOf(run.spectra), run.route] }
    identifications = runs.map { run -> [run.meta, run.identifications] }

    emit:
    study
    settings    // the options, with those that an SDRF sets
    unused_gpu  // a warning, or ''
    spectra
    identifications
    model
    versions
    index_bytes // that Sage's index will take
    fingerprints // by step
}

def checks() {
    return ['core', 'detector', 'denovo', 'search', 'msconvert']
}

def studyJson(options) {
    // Those that are set here, for the check to look for in its task.
    def credentials = options.search_engine == 'mascot' ? mascotVariables().findAll { name -> System.getenv(name) || name in mascotSecrets() } : []
    def more = [given: options.given, is_searched: canSearch(options) || options.denovo, credentials: credentials, statements: statementsOf(options)]
    return "{\"search\": ${searchJson(options)}, \"tests\": ${designJson(options)}, ${groovy.json.JsonOutput.toJson(more).drop(1)}"
}

def withSheetSettings(options, taken) {
    if (taken) {
        log.info("Taken from ${options.input.name}: ${taken.collect { name, value -> "--${name} '${value}'" }.join(' ')}")
    }
    return options + taken
}

// A scheduler keeps a card for each such task, and a cloud bills it, whether it is used or not.
def unusedGpu(obstacle, options) {
    if (!obstacle) {
        return ''
    }
    if (!options.gpu || executorName() == 'local') {
        log.warn("Running on the CPU: ${obstacle}.")
        return ''
    }
    def warning = "GPUs ARE RESERVED BUT NOT USED. Running on the CPU: ${obstacle}. Put that right, or free them with --device cpu."
    log.warn("${'*' * 72}\n${warning}\n${'*' * 72}")
    return warning
}

// One item if the test holds for any run, else none, so that a check runs only where it is needed.
def ifAnyRun(sheet, test) {
    return sheet.flatMap { found -> found.runs.any(test) ? [true] : [] }
}

// -resume knows a file by its path and date, so the same study must stay the same file.
def storedByContent(json) {
    def text = json.getText('UTF-8')
    def stored = workflow.workDir.resolve("studies/${workflow.sessionId}/${text.md5()}/${json.name}")
    if (!stored.exists() || stored.size() != json.size()) {
        stored.parent.mkdirs()
        stored.setText(text, 'UTF-8')
    }
    return stored
}

def versionsJson(found, options) {
    def versions = checks().collectEntries { name -> found[name]?.versions ?: [:] }
    def vendor = found.runs.any { run -> run.route == 'vendor' } ? [vendor_image: options.vendor_image] : [:]
    def pipeline = [nextflow: nextflow.version.toString(), fingerprint: found.core.fingerprint]
    return groovy.json.JsonOutput.prettyPrint(groovy.json.JsonOutput.toJson(versions + pipeline + vendor))
}

def locatedRuns(sheet, options) {
    def problems = problemsOf(sheet, options)
    if (problems) {
        error("The samplesheet cannot be used.\n\n${problems.join('\n')}\n")
    }
    sheet.warnings.each { warning -> log.warn("${options.input.name}: ${warning}") }
    return sheet.runs.collect { run -> located(run, options) }
}

// A task sees only the files staged for it, so the sheet's files are checked here.
def problemsOf(sheet, options) {
    def sheet_path = options.input
    def file_problems = sheet.runs.collectMany { run ->
        [run.spectra, run.identifications]
            .findAll { typed -> typed }
            .collect { typed -> locate(typed, sheet_path) }
            .findResults { path -> fileProblem(path, path.exists(), 'Give an absolute path, or one relative to the sheet.') }
            .plus(run.spectra ? licenseProblems(locate(run.spectra, sheet_path), options) : [])
            .collect { message -> [row: run.row, message: message] }
    }
    return (sheet.problems + file_problems)
        .sort { problem -> problem.row }
        .collect { problem -> "${sheet_path.name}, row ${problem.row}: ${problem.message}" }
}

def licenseProblems(spectra, options) {
    if (options.accept_vendor_licenses || !spectra.exists() || routeOf(spectra, options, hasContainers()) != 'vendor') {
        return []
    }
    return ["'${spectra.name}' needs ProteoWizard's image with the vendors' readers. Read their licences on ProteoWizard's website, and add --accept_vendor_licenses if you agree to them. Or give the run as mzML."]
}

// meta holds the run's name alone, so that other edits to the sheet repeat none of its work.
def located(run, options) {
    def spectra = locate(run.spectra, options.input)
    return [
        meta: [id: run.name, key: run.key],
        spectra: spectra,
        route: routeOf(spectra, options, hasContainers()),
        identifications: run.identifications ? locate(run.identifications, options.input) : [],
    ]
}

def locate(typed, sheet_path) {
    return typed.contains('://') ? file(typed, glob: false) : sheet_path.resolveSibling(typed).normalize()
}

// SCIEX keeps a run's peaks in further files. Those of A.wiff2 are named after A.wiff, and after A.
def companionsOf(spectra) {
    def names = ["${spectra.name}.scan"]
    if (suffixOf(spectra) == 'wiff2') {
        names += ["${spectra.name[0..-2]}.scan", "${spectra.baseName}.timeseries.data"]
    }
    return names.collect { name -> spectra.resolveSibling(name.toString()) }.findAll { path -> path.exists() }
}
