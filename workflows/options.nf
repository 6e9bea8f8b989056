// How the checked parameters reach the tasks: numbers, switches and choices as flags, files by
// staging, and free text as JSON on the input stream. Users' text never enters a task's script.

def searchJson(options) {
    def names = ['search_engine', 'enzyme', 'digest', 'missed_cleavages', 'min_peptide_length', 'max_peptide_length', 'fixed_mods', 'variable_mods', 'precursor_tolerance', 'fragment_tolerance']
    def settings = options.findAll { name, _value -> name in names || name.startsWith('mascot_') }
    return groovy.json.JsonOutput.toJson(settings.collectEntries { name, value -> [name, value.toString()] })
}

def contrastsJson(options) {
    return groovy.json.JsonOutput.toJson([control: options.control ?: '', contrasts: options.contrasts ?: ''])
}

def designJson(options) {
    return groovy.json.JsonOutput.toJson(['control', 'contrasts', 'covariates'].collectEntries { name -> [name, options[name] ?: ''] })
}

def statementsOf(options) {
    return ['species', 'instrument'].collectEntries { name -> [name, options[name] ?: ''] }
}

def denovoJson(options) {
    return groovy.json.JsonOutput.toJson(options.subMap(['fixed_mods', 'variable_mods']))
}

def databaseFiles(options) {
    return [options.fasta, options.contaminants]
}

def searchFiles(options) {
    return databaseFiles(options) + [options.msfragger_jar ?: [], options.msfragger_license ?: []]
}

def denovoInputs(options) {
    return [options.device, options.denovo_weights, options.fasta]
}

def canSearch(options) {
    return options.fasta != [] || options.search_engine == 'mascot'
}

def confidenceFlags(options) {
    return flagsOf(options, ['fdr', 'confidence', 'min_mascot_score', 'max_expectation'])
}

// --name VALUE for each, or for a switch --no-name if it is off.
def flagsOf(options, names) {
    def flags = options.subMap(names).findResults { name, value ->
        def flag = name.replace('_', '-')
        value instanceof Boolean ? (value ? null : "--no-${flag}") : "--${flag} ${value}"
    }
    return flags.join(' ')
}

// Why a file cannot be staged, or null. Nextflow leaves a dollar sign unescaped when it stages one.
def fileProblem(path, exists, remedy) {
    if (!exists) {
        return "there is no file '${path.toUriString()}'. ${remedy}"
    }
    def is_unsafe = path.toString() =~ '[$][\\w{\\[@*#?$-]'
    return is_unsafe ? "the shell would read part of '${path.toUriString()}' as a variable. Rename it without the dollar sign." : null
}
