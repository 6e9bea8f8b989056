// A results folder holds one study. Its manifest says which files are that study's, and whether it
// finished. Before another study publishes anything, those files are moved to a folder beside it.
//
// assets/results_layout.json lists the names that a study may publish. RUN stands for each run's.

// Makes room for a study of these runs. Any of its `inputs` that is an earlier result stays too.
def beginResults(outdir, runs, inputs) {
    def earlier = setAside(outdir, earlierFiles(outdir), inputs)
    def foreign = filesOfLayout(outdir, runs).collectEntries { name -> [name, outdir.resolve(name).lastModified()] }
    writeManifest(outdir, [invocation: invocation(), is_finished: false, earlier_results: earlier, runs: runs, foreign: foreign])
}

// Lists what was published, unless the study stopped before it began to.
def finishResults(outdir, is_finished) {
    def manifest = manifestOf(outdir)
    if (manifest?.invocation == invocation()) {
        def sizes = filesOfStudy(outdir, manifest).collectEntries { name -> [name, outdir.resolve(name).size()] }
        writeManifest(outdir, manifest.subMap(['invocation', 'earlier_results', 'runs']) + [is_finished: is_finished, files: sizes])
    }
}

def invocation() {
    return "${workflow.sessionId} ${workflow.start}".toString()
}

def manifestName() {
    return 'pipeline_info/manifest.json'
}

def manifestOf(outdir) {
    def path = outdir.resolve(manifestName())
    try {
        return path.exists() ? contentOf(path) : null
    }
    catch (Exception _damaged) {
        return null
    }
}

def writeManifest(outdir, content) {
    def path = outdir.resolve(manifestName())
    def draft = path.resolveSibling('.manifest.json')
    path.parent.mkdirs()
    draft.setText(groovy.json.JsonOutput.prettyPrint(groovy.json.JsonOutput.toJson([version: 1] + content)), 'UTF-8')
    draft.moveTo(path)
}

// The earlier study's files, and any other that has the very name of one of the study's tables.
def earlierFiles(outdir) {
    def manifest = manifestOf(outdir)
    // Releases without a manifest are known by their features.
    def runs = namesIn(outdir.resolve('features')).findAll { name -> name.endsWith('.features.parquet') }.collect { name -> name - ~/\.features\.parquet$/ }
    def names = manifest ? filesOfStudy(outdir, manifest) : outdir.resolve('pipeline_info/versions.json').exists() ? filesOfLayout(outdir, runs).findAll { name -> !name.startsWith('figures/') } : []
    def fixed = layout().collectMany { folder, entries -> entries.findAll { entry -> !(entry =~ /^RUN|[*]/) }.collect { entry -> inFolder(folder, entry) } }
    return (names + fixed + manifestName()).toSet().findAll { name -> outdir.resolve(name).isFile() }.sort()
}

// A study that was killed has left no list, so its files are those that were not there before it.
def filesOfStudy(outdir, manifest) {
    def present = filesOfLayout(outdir, manifest.runs)
    return present.findAll { name -> manifest.files == null ? manifest.foreign[name] != outdir.resolve(name).lastModified() : manifest.files.containsKey(name) }
}

def filesOfLayout(outdir, runs) {
    return layout().collectMany { folder, entries ->
        def names = entries.collectMany { entry -> entry.startsWith('RUN') ? runs.collect { run -> run + entry.drop(3) } : [entry] }.toSet()
        def patterns = entries.findAll { entry -> entry.contains('*') }.collect { entry -> entry.replace('.', '[.]').replace('*', '.*') }
        namesIn(outdir.resolve(folder))
            .findAll { name -> name in names || patterns.any { pattern -> name ==~ pattern } }
            .collect { name -> inFolder(folder, name) }
    }
}

def layout() {
    return contentOf(file("${projectDir}/assets/results_layout.json", glob: false))
}

// Two files include this one, so the strict parser lets it include none itself.
def contentOf(json) {
    return new groovy.json.JsonSlurper().parseText(json.getText('UTF-8'))
}

def inFolder(folder, name) {
    return folder == '.' ? name : "${folder}/${name}".toString()
}

def namesIn(folder) {
    return folder.isDirectory() ? folder.list().toList().sort() : []
}

// Gives the folder that they went to, or null if there were none.
def setAside(outdir, names, inputs) {
    if (!names) {
        return null
    }
    def target = earlierFolder(outdir)
    def kept = inputs.flatten().findAll { path -> path.exists() }.collect { path -> path.toRealPath() }.toSet()
    names.each { name ->
        def source = outdir.resolve(name)
        target.resolve(name).parent.mkdirs()
        source.toRealPath() in kept ? source.copyTo(target.resolve(name)) : source.moveTo(target.resolve(name))
    }
    (layout().keySet() - '.')
        .collect { folder -> outdir.resolve(folder) }
        .findAll { folder -> folder.isDirectory() && !namesIn(folder) }
        .each { folder -> folder.delete() }
    log.info("The earlier results were moved to ${target.toUriString()}")
    return target.toUriString()
}

// Beside the results, so that they are not sent on with them.
def earlierFolder(outdir) {
    def time = workflow.start.format(java.time.format.DateTimeFormatter.ofPattern('yyyy-MM-dd_HH-mm-ss'))
    def beside = outdir.normalize().resolveSibling("${outdir.normalize().name}.earlier/${time}")
    return beside.mkdirs() ? beside : workflow.workDir.resolve("earlier_results/${time}")
}
