// Tasks that serve several runs or tiles. Adding one would make -resume repeat the task of a whole
// batch, so their results are stored one by one, and the batches get only those that lack a result.

def storeOf(kind) {
    return workflow.workDir.resolve("${kind}/${workflow.sessionId}")
}

// An item's name, with a hash of all that its outputs depend on.
def idOf(name, inputs) {
    return "${name}_${(inputs + [workflow.stubRun]).join('\n').md5()}".toString()
}

// The outputs of each item that has all `count` of them, by name. They are called ID.KIND.SUFFIX.
def byId(outputs, count) {
    return outputs
        .toSorted { path -> path.name }
        .groupBy { path -> path.name.tokenize('.').dropRight(2).join('.') }
        .collectEntries { id, own -> [id, own.toUnique { path -> path.name }] }
        .findAll { _id, own -> own.size() == count }
}

// The same as a channel of [id, outputs], from a channel of the tasks' outputs.
def pairsOf(tasks, count) {
    return tasks.flatMap { outputs -> byId(outputs, count).collect { id, own -> [id, own] } }
}

def folderOf(batch, store) {
    return store.resolve(batch.collect { item -> item.id }.join().md5()).toUriString()
}

// A batch starts once its items' bytes reach those of the channel `enough`, so none waits for the
// slowest. A failure or a lost node costs a whole batch, hence the limit on their number.
def asTheyFill(items, enough) {
    def waiting = []
    return items
        .concat(Channel.value([:]))
        .combine(enough)
        .flatMap { item, bytes ->
            waiting.addAll(item ? [item] : [])
            if (!waiting || (item && waiting.sum(0L) { own -> own.bytes } < bytes && waiting.size() < 50)) {
                return []
            }
            def batch = waiting.toSorted { own -> own.id }
            waiting.clear()
            [batch]
        }
}

// For each name, the distinct values that the batch's items have.
def columnsOf(batch, names) {
    return names.collect { name -> batch.collect { item -> item[name] }.flatten().unique() }
}

// The batches' items: `done`, each with its `outputs` from the channel of [id, outputs], or else
// `passed_over`, to be tried alone. One that was alone already has failed, and is in neither.
def firstRound(batches, outputs) {
    return batches
        .flatMap { batch -> batch.collect { item -> [item.id, item + [was_alone: batch.size() == 1]] } }
        .join(outputs, remainder: true)
        .map { _id, item, own -> item + [outputs: own] }
        .branch { item ->
            done: item.outputs
            passed_over: !item.was_alone
        }
}

// All items that have their outputs, after those that were passed over have been tried alone.
def bothRounds(done, passed_over, outputs) {
    return passed_over
        .map { item -> [item.id, item] }
        .join(outputs)
        .map { _id, item, own -> item + [outputs: own] }
        .mix(done)
}
