// Defaults, types, limits, --help and mistyped names, all from nextflow_schema.json. nf-schema would
// be a download, which many clusters cannot make. Beside JSON Schema's keywords, a parameter may have:
//
//   aliasOf     the parameter of which it is another name
//   engine      the one search engine that uses it; with any other it is left out
//   expected    what its value must be, in words, for the error message
//   hidden      true, to keep it out of --help
//   ifEmpty     advice for a user who gives it no value
//   ifFolder    advice for a user who gives a folder, with FOLDER for its path
//   ignoreCase  true, to put its value in lower case
//   several     true, if it takes several files: a list, names between commas, or a pattern

include { fileProblem } from './options'

// Every parameter, checked and of its type. An absent file is [], which a process stages as nothing,
// and several files are a list.
def checkedOptions(given) {
    def schema = schemaGroups().collectEntries { group -> group['properties'] }
    refuseCredentials(given)
    checkNames(given.keySet(), schema)
    def engine = valueOf('search_engine', given, schema)
    def options = schema
        .findAll { name, about -> name != 'help' && about.engine in [null, engine] }
        .collectEntries { name, about -> [name, valueOf(about.aliasOf ?: name, given, schema)] }
    checkCombinations(options, given)
    def is_guided = options.guided_search == null ? engine != 'mascot' : options.guided_search
    return options + [device: options.device ?: (options.gpu ? 'auto' : 'cpu'), guided_search: is_guided, given: given.keySet().toList()]
}

// Whatever is typed on the command line ends up in the log and the results.
def refuseCredentials(given) {
    if (given.keySet().any { name -> name ==~ /(?i)mascot.?(user|pass).*/ } || given.mascot_url?.toString() =~ /[@?#;]/) {
        error("Mascot's credentials go in the secrets or environment variables MASCOT_USER and MASCOT_PASSWORD, never in a parameter, and --mascot_url is a plain address. Nextflow keeps what was typed in .nextflow.log and .nextflow/history.")
    }
}

def checkCombinations(options, given) {
    if (!given.input) {
        error('Give a samplesheet: --input samplesheet.csv. `isoflow samplesheet FOLDER -o samplesheet.csv` drafts one, and --help lists the other parameters.')
    }
    def engine = options.search_engine
    def needed = [comet: ['fasta'], msfragger: ['fasta', 'msfragger_jar'], mascot: ['mascot_url', 'mascot_database']]
    def missing = (needed[engine] ?: []).findAll { name -> !given[name] }
    if (missing) {
        error("--search_engine ${engine} needs --${missing.join(' and --')}. docs/search.md describes it.")
    }
    def stray = ['msfragger_jar', 'mascot_url'].find { name -> given[name] && !options.containsKey(name) }
    if (stray) {
        log.warn("--${stray} has no effect, since --search_engine is ${engine}.")
    }
    if (given.denovo_weights && !options.denovo) {
        log.warn('--denovo_weights has no effect without --denovo.')
    }
}

// The value given under any of a parameter's names, or else its default.
def valueOf(name, given, schema) {
    def about = schema[name]
    def names = given.keySet().findAll { other -> other == name || schema[other]?.aliasOf == name }.sort()
    def values = names.collect { other -> converted(other, given[other], about) }
    if (values.any { value -> value != values[0] }) {
        error("${names.collect { other -> "--${other} is '${given[other]}'" }.join(' and ')}, but they are one parameter. Give only --${name}.")
    }
    return names ? values[0] : converted(name, about['default'], about)
}

// From Nextflow 26 on, whatever is typed on the command line arrives as text.
def converted(name, value, about) {
    if (('string' in [about.type].flatten() ? !value && !(value instanceof Number) : value == null) && !about.containsKey('default')) {
        return about.format == 'file-path' ? [] : null
    }
    if (about.several) {
        def paths = [value].flatten().collectMany { text -> filesOf(name, text.toString()) }.unique { path -> path.toUriString() }
        return paths.size() == 1 ? paths[0] : paths
    }
    if (about.format in ['file-path', 'directory-path']) {
        def path = file(value.toString(), glob: false)
        if (about.ifFolder && path.isDirectory()) {
            error("--${name} is a folder. ${about.ifFolder.replace('FOLDER', shellWord(value.toString()))}")
        }
        return about.format == 'file-path' ? checkedFile(name, path) : path
    }
    def text = value instanceof List ? value.join(', ') : value == null ? '' : value.toString()
    // Nextflow reads a parameter without a value, or with an empty one, as true.
    if (text == 'true' && about.type != 'boolean') {
        error("--${name} has no value. ${about.ifEmpty ?: ''}".trim())
    }
    def typed = parsed(about.ignoreCase || about.type == 'boolean' ? text.toLowerCase() : text, about)
    return typed == null ? error("--${name} is '${text}', but must be ${about.expected ?: expectation(about)}.") : typed
}

def shellWord(text) {
    return text ==~ '[\\w./-]+' ? text : "'${text.replace("'", "'\\''")}'"
}

def checkedFile(name, path) {
    def problem = fileProblem(path, path.isFile(), 'Check the path.')
    return problem ? error("--${name}: ${problem}") : path
}

// A file that exists goes first, so that its name may hold commas or brackets.
def filesOf(name, text) {
    def parts = text.split(',(?![^{]*})').collect { part -> part.trim() }.findAll { part -> part }
    def is_remote = text.contains('://')
    if (parts.size() > 1 && (is_remote ? parts.drop(1).any { part -> part.contains('://') } : !file(text, glob: false).isFile())) {
        return parts.collectMany { part -> filesOf(name, part) }
    }
    def path = file(text, glob: false)
    if (path.isFile() || !(text =~ '[*?{\\[]')) {
        return [checkedFile(name, path)]
    }
    def matches = files(text).sort { match -> match.toUriString() }.collect { match -> checkedFile(name, match) }
    return matches ?: error("--${name}: no file matches '${text}'. Check the pattern.")
}

// Null for a text that the schema does not allow.
def parsed(text, about) {
    if (about.type == 'boolean') {
        return text in ['true', 'false'] ? text.toBoolean() : null
    }
    if (!(about.type in ['number', 'integer'])) {
        return (!about['enum'] || text in about['enum']) && (!about.pattern || text ==~ about.pattern) ? text : null
    }
    def pattern = about.type == 'integer' ? '-?[0-9]+' : '-?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][-+]?[0-9]{1,3})?'
    if (!(text ==~ pattern)) {
        return null
    }
    def number = text.toBigDecimal()
    def sides = [minimum: [0, 1], exclusiveMinimum: [1], maximum: [-1, 0], exclusiveMaximum: [-1]]
    return sides.every { limit, allowed -> about[limit] == null || (number <=> about[limit]) in allowed } ? number : null
}

def expectation(about) {
    def choices = about.type == 'boolean' ? [true, false] : about['enum']
    if (choices) {
        return "${choices.init().join(', ')} or ${choices.last()}"
    }
    def low = about.minimum == null ? about.exclusiveMinimum : about.minimum
    def high = about.maximum == null ? about.exclusiveMaximum : about.maximum
    def range = high != null ? "between ${low} and ${high}" : about.minimum != null ? "from ${low} up" : "above ${low}"
    return "a ${about.type == 'integer' ? 'whole ' : ''}number ${range}"
}

def schemaGroups() {
    def schema = new groovy.json.JsonSlurper().parseText(file("${projectDir}/nextflow_schema.json", glob: false).getText('UTF-8'))
    return schema['$defs'].values()
}

def helpText() {
    def sections = schemaGroups().collect { group ->
        def shown = group['properties'].findAll { _name, about -> !about.hidden }
        ([group.title] + shown.collect { name, about -> helpLine(name, about) }).join('\n')
    }
    def usage = 'Usage: isoflow run --input samplesheet.csv [--fasta proteins.fasta] [-profile NAME,NAME]\nor the same after nextflow run and the pipeline\'s folder.'
    def profiles = 'Profiles: docker, podman, apptainer, singularity, conda, gpu, slurm, awsbatch, googlebatch, test'
    return ([usage] + sections + [profiles]).join('\n\n')
}

def helpLine(name, about) {
    def choices = about['enum'] ? " One of: ${about['enum'].join(', ')}." : ''
    def usual = about.containsKey('default') ? " [${about['default']}]" : ''
    return "  --${name.padRight(24)}${about.description}${choices}${usual}"
}

// A site's config may set parameters for other pipelines, so those are let through. Those of
// nf-core's institutional configs that only describe the site need no warning either.
def checkNames(names, schema) {
    def known = schema.keySet().toList()
    def problems = (names - known).findAll { name -> !name.startsWith('config_profile_') }.findResults { name ->
        def nearest = known.min { candidate -> editDistance(bare(name), bare(candidate)) }
        if (editDistance(bare(name), bare(nearest)) <= (bare(nearest).size() < 5 ? 1 : 2)) {
            return "There is no parameter --${name}. Did you mean --${schema[nearest].aliasOf ?: nearest}?"
        }
        def is_typed = workflow.commandLine.tokenize(' =').any { word -> word.startsWith('--') && bare(word) == bare(name) }
        if (!is_typed) {
            log.warn("The parameter ${name} has no effect on isoflow.")
            return null
        }
        def hint = name in ['profile', 'resume', 'stub'] ? "Nextflow's own options take one dash: -${name}." : '--help lists them.'
        "There is no parameter --${name}. ${hint}"
    }
    if (problems) {
        error(problems.join('\n'))
    }
}

def bare(name) {
    return name.toLowerCase().replaceAll(/[-_]/, '')
}

def editDistance(a, b) {
    def last_row = a.toList().inject((0..b.size()).toList()) { above, letter ->
        b.toList().withIndex().inject([above[0] + 1]) { row, other ->
            row + [[row[-1] + 1, above[other[1] + 1] + 1, above[other[1]] + (letter == other[0] ? 0 : 1)].min()]
        }
    }
    return last_row[-1]
}
