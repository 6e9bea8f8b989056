// How much memory a task asks for, and what its failure costs.

// A floor plus a multiple of the input, in steps of 256 MB. Each further attempt gets twice as much.
def memoryFor(task, floor, factor, bytes) {
    def steps = (floor.toBytes() + factor * bytes) / 256.MB.toBytes()
    return 256.MB * (Math.ceil(steps.toDouble()).toLong() * 2 ** (task.attempt - 1))
}

// As in conf/images.config, which cannot call a function.
def needsTorch(detector) {
    return !(detector in ['lattice', 'mstracer'])
}

// What a detector's libraries and networks take before any data.
def detectorMemory(detector, device) {
    return device != 'cpu' || needsTorch(detector) ? networkMemory(device) : 1.GB
}

def networkMemory(device) {
    return device == 'cpu' ? 2.GB : 4.GB
}

def bytesOf(inputs) {
    return [inputs].flatten().sum(0L) { input -> input.size() }
}

// A run's failure stops no other run. Its cause is kept for LEAVE_OUT_RUNS, which decides
// whether the study goes on.
def failAlone(task, meta) {
    if (task.exitStatus in task.ext.passing_faults && task.attempt <= task.maxRetries) {
        return 'retry'
    }
    def note = failureNote(meta)
    if (!note.exists()) {
        def cause = "${task.process.tokenize(':').last()}: ${lastWords(task)}"
        note.parent.mkdirs()
        note.setText(cause, 'UTF-8')
        log.warn("The run ${meta.id} failed in ${cause}\nIts task's folder is ${task.workDir?.toUriString()}")
    }
    return 'ignore'
}

def failureNote(meta) {
    return workflow.workDir.resolve("failures/${workflow.sessionId}/${workflow.runName}/${meta.key}.txt")
}

def lastWords(task) {
    def stream = task.workDir?.resolve('.command.err')
    def lines = stream?.exists() ? stream.getText('UTF-8').readLines().findAll { line -> line.trim() } : []
    def start = lines.findLastIndexOf { line -> line.startsWith('error: ') }
    if (start >= 0) {
        return lines.drop(start).join(' ') - 'error: '
    }
    if (task.exitStatus in task.ext.passing_faults) {
        return "it was killed ${task.attempt} times, at last with status ${task.exitStatus} and ${task.memory}. Give it more memory or time."
    }
    return lines ? lines.last() : 'it left no message. See .nextflow.log.'
}
