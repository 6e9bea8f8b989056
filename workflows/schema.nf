// --help and mistyped names, from nextflow_schema.json. nf-schema would be a download, which
// many clusters cannot make.

def schemaGroups() {
    def schema = new groovy.json.JsonSlurper().parseText(file("${projectDir}/nextflow_schema.json", glob: false).getText('UTF-8'))
    return schema['$defs'].values()
}

def helpText() {
    def sections = schemaGroups().collect { group ->
        def shown = group['properties'].findAll { _name, about -> !about.hidden }
        ([group.title] + shown.collect { name, about -> helpLine(name, about) }).join('\n')
    }
    def usage = 'Usage: nextflow run isoflow --input samplesheet.csv [--fasta proteins.fasta] [-profile NAME,NAME]'
    def profiles = 'Profiles: docker, podman, apptainer, singularity, conda, gpu, slurm, awsbatch, googlebatch, test'
    return ([usage] + sections + [profiles]).join('\n\n')
}

def helpLine(name, about) {
    def choices = about['enum'] ? " One of: ${about['enum'].join(', ')}." : ''
    def usual = about.containsKey('default') ? " [${about['default']}]" : ''
    return "  --${name.padRight(24)}${about.description}${choices}${usual}"
}

// A site's config may set parameters for other pipelines, so those are let through.
def checkNames(given) {
    def known = schemaGroups().collectMany { group -> group['properties'].keySet().toList() }
    def problems = (given.keySet() - known).findResults { name ->
        def nearest = known.min { candidate -> editDistance(bare(name), bare(candidate)) }
        if (editDistance(bare(name), bare(nearest)) <= (bare(nearest).size() < 5 ? 1 : 2)) {
            return "There is no parameter --${name}. Did you mean --${nearest}?"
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
