// Making sure, before any task, that the tasks have somewhere to run.

def executorName() {
    return workflow.session.config.process?.executor ?: 'local'
}

def isInCloud() {
    return executorName() in ['awsbatch', 'google-batch', 'azurebatch', 'k8s']
}

def hasContainers() {
    return workflow.containerEngine != null || isInCloud()
}

def checkPlatform(options) {
    if (workflow.session.config.conda?.enabled && !file("${projectDir}/containers/conda/core.yml", glob: false).exists()) {
        error("-profile conda builds its environment from a checkout of isoflow. Leave it out, since tasks can use the environment that has this package.")
    }
    if (executorName() == 'awsbatch' && !options.queue && !(workflow.session.config.process.queue instanceof CharSequence)) {
        error('AWS Batch needs --queue, the name of your job queue.')
    }
    def engine = [comet: ['comet'], msfragger: ['java']][options.search_engine] ?: []
    def has_torch = !(options.detector in workflow.session.config.process.ext.torch_free) || options.gpu && options.device != 'cpu'
    def cuda = options.cuda == 12 ? 'cuda12' : 'cuda'
    checkImages(['core', has_torch ? cuda : 'detect'] + engine + (options.denovo && !has_torch ? [cuda] : []), options)
}

// Those in a registry are left to the engine. All others must have been built.
def checkImages(targets, options) {
    def engine = workflow.containerEngine
    def prefix = options.container_prefix
    def version = workflow.manifest.version
    if (!hasContainers() || (prefix && !prefix.startsWith('/'))) {
        return
    }
    if (prefix && !(engine in ['apptainer', 'singularity'])) {
        error('--container_prefix is a folder, which only Apptainer and Singularity can use. Give a registry.')
    }
    if (!prefix && (isInCloud() || !(engine in ['docker', 'podman']))) {
        error("isoflow's images must be built first, or come from a release. Give their registry as --container_prefix; 'make images push PREFIX=REGISTRY/FOLDER' in the pipeline's folder fills one. docs/running.md has other ways.")
    }
    // The nodes of a cluster have image stores of their own, which cannot be seen from here.
    def missing = prefix
        ? targets.findAll { target -> !file("${prefix}/isoflow-${target}-${version}.sif").exists() }
        : executorName() == 'local' ? targets.findAll { target -> !hasImage(engine, "localhost/isoflow-${target}:${version}") } : []
    if (missing) {
        def remedy = prefix ? "docs/running.md says how to make them in ${prefix}" : "Check that ${engine} works, and run \"make images ENGINE=${engine} IMAGES='${missing.join(' ').replace('cuda12', 'cuda')}'${'cuda12' in missing ? ' CUDA=12' : ''}\" in the pipeline's folder"
        error("These images must be built first: ${missing.collect { target -> "isoflow-${target}" }.join(', ')}. ${remedy}.")
    }
}

def hasImage(engine, name) {
    return ['sh', '-c', '"$0" image inspect "$1" >/dev/null 2>&1', engine, name].collect { word -> word.toString() }.execute().waitFor() == 0
}
