// How much memory a task asks for, and what its failure costs.

// A floor plus a multiple of the input, in steps of 256 MB. Each further attempt gets twice as much.
def memoryFor(task, floor, factor, bytes) {
    def steps = (floor.toBytes() + factor * bytes) / 256.MB.toBytes()
    return 256.MB * (Math.ceil(steps.toDouble()).toLong() * 2 ** (task.attempt - 1))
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

def failureNote(meta) {
    return workflow.workDir.resolve("failures/${workflow.sessionId}/${workflow.runName}/${meta.key}.json")
}

// The step's own reason. After a crash, or from a scratch folder, there is only the error stream's end.
def causeOf(task) {
    def reason = linesOf(task, workflow.session.config.env.ISOFLOW_ERROR_FILE)
    if (!reason && task.exitStatus in task.ext.passing_faults) {
        return "it was killed ${task.attempt} times, at last with status ${task.exitStatus} and ${task.memory}. Give it more memory or time."
    }
    return (reason ?: linesOf(task, '.command.err').takeRight(3)).join(' ') ?: 'it left no message. See .nextflow.log.'
}

def linesOf(task, name) {
    def path = task.workDir?.resolve(name)
    return path?.exists() ? path.getText('UTF-8').readLines().findAll { line -> line.trim() } : []
}

def readJson(path) {
    return new groovy.json.JsonSlurper().parseText(path.getText('UTF-8'))
}
