// What a task is called, how much memory it asks for, and what its failure costs.

def batchTag(first, count) {
    return count > 1 ? "${first} and ${count - 1} more" : first
}

// A floor plus a multiple of the input, in steps of 256 MB. Each further attempt gets twice as much.
def memoryFor(task, floor, factor, bytes) {
    def steps = (floor.toBytes() + factor * bytes) / 256.MB.toBytes()
    return 256.MB * (Math.ceil(steps.toDouble()).toLong() * 2 ** (task.attempt - 1))
}

// Sage's index is cut to fit what it gets. Small runs are searched side by side, up to 100 MB of them.
def searchMemory(task, msms, index_bytes) {
    def spectra = Math.max(largestOf(msms), Math.min(bytesOf(msms), 100.MB.toBytes()))
    return memoryFor(task, 1.GB + 100.MB * (task.cpus - 1), 1, 1.25 * index_bytes + 20 * spectra)
}

// What a detector's libraries and networks take before any data.
def detectorMemory(task, device) {
    return device != 'cpu' || task.ext.needs_torch ? networkMemory(device) : 1.GB
}

def networkMemory(device) {
    return device == 'cpu' ? 2.GB : 4.GB
}

def bytesOf(inputs) {
    return [inputs].flatten().sum(0L) { input -> input.size() }
}

def largestOf(inputs) {
    return [inputs].flatten().collect { input -> input.size() }.max() ?: 0L
}

def isRetried(task) {
    return task.exitStatus in task.ext.passing_faults && task.attempt <= task.maxRetries
}

// A run's failure stops no other run. Its cause is kept for LEAVE_OUT_RUNS, which decides
// whether the study goes on.
def failAlone(task, meta) {
    if (isRetried(task)) {
        return 'retry'
    }
    def note = failureNote(meta)
    if (!note.exists()) {
        def failure = [process: task.process.tokenize(':').last(), cause: causeOf(task)]
        note.parent.mkdirs()
        note.setText(groovy.json.JsonOutput.toJson(failure), 'UTF-8')
        log.warn("The run ${meta.id} failed in ${failure.process}: ${failure.cause}\nIts task's folder is ${task.workDir?.toUriString()}")
    }
    return 'ignore'
}

// If the task has several items, those that it leaves without results are tried again, each alone.
def failInBatch(task, metas, count) {
    return count == 1 ? failAlone(task, metas.first()) : isRetried(task) ? 'retry' : 'ignore'
}

def failureNote(meta) {
    return workflow.workDir.resolve("failures/${workflow.sessionId}/${workflow.runName}/${meta.key}.json")
}

// For the checks that ask for a card. A container that cannot get one never starts its step.
def stopStudy(task) {
    if (isRetried(task)) {
        return 'retry'
    }
    if (gpuProblem(task)) {
        log.error("${task.process.tokenize(':').last()} failed: ${gpuProblem(task)}")
    }
    return 'finish'
}

def gpuProblem(task) {
    def said = ['.command.err', '.command.log'].collectMany { name -> linesOf(task, name) }.join(' ')
    if (said =~ /unsatisfied condition: cuda|driver.library version mismatch/) {
        return "the NVIDIA driver is too old for the image, or was updated without a restart. CUDA 13 needs driver 580; for 525 to 579, give --cuda 12."
    }
    if (said =~ /could not select device driver|(?i:unresolvable CDI|GPU vendor from CDI)|nvidia-container-(cli|runtime)/) {
        return "the container engine cannot hand the GPU over. Install the NVIDIA Container Toolkit, and run 'nvidia-ctk runtime configure' for Docker or 'nvidia-ctk cdi generate' for podman. Or give --device cpu."
    }
    return null
}

// The step's own reason. After a crash, or from a scratch folder, there is only the error stream's end.
def causeOf(task) {
    def reason = linesOf(task, workflow.session.config.env.ISOFLOW_ERROR_FILE)
    if (!reason && task.exitStatus in task.ext.passing_faults) {
        return "it was killed ${task.attempt} times, at last with status ${task.exitStatus} and ${task.memory}. Give it more memory or time."
    }
    return reason.join(' ') ?: gpuProblem(task) ?: linesOf(task, '.command.err').takeRight(3).join(' ') ?: 'it left no message. See .nextflow.log.'
}

def linesOf(task, name) {
    def path = task.workDir?.resolve(name)
    return path?.exists() ? path.getText('UTF-8').readLines().findAll { line -> line.trim() } : []
}

// Mascot's credentials, as far as Nextflow holds them. conf/mascot.config hands them to the tasks.
def mascotSecrets() {
    return System.getenv('NXF_ENABLE_SECRETS') == 'false' ? [] : mascotVariables().findAll { name -> secrets[name] }
}

def mascotVariables() {
    return ['MASCOT_USER', 'MASCOT_PASSWORD']
}

// A step's own fingerprint, from the channel of all that the checks found.
def codeOf(fingerprints, step) {
    return fingerprints.map { all -> all[step] ?: '' }
}

// The further options that a config gives a search engine, quoted so that they stay text.
def engineArgs(task) {
    return task.ext.args ? "--engine-args='${task.ext.args.toString().replace("'", "'\\''")}'" : ''
}

def readJson(path) {
    return new groovy.json.JsonSlurper().parseText(path.getText('UTF-8'))
}
