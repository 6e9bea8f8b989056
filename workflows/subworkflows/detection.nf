// On the CPU each tile has its own task. On a card a task serves many, so that it starts only once.

include { TILE                                              } from '../../modules/local/tile'
include { ISODETECTING ; ISODETECTING as ISODETECTING_ALONE } from '../../modules/local/isodetecting'
include { ISOGROUPING                                       } from '../../modules/local/isogrouping'

include { codeOf } from '../../modules/local/policy'
include { asTheyFill ; columnsOf ; folderOf ; storeOf ; withOutputs } from '../batches'
include { executorName } from '../images'

workflow DETECTION {
    take:
    maps        // [meta, map]
    model       // [[detector, device], weights]
    options
    fingerprints

    main:
    def code = codeOf(fingerprints, 'isodetecting')
    def store = storeOf('detections')
    def stored = byId(files(store.resolve('*/*.detections.parquet').toUriString()))
    TILE(maps, options.tile_peaks, codeOf(fingerprints, 'tile'))
    def tiles = TILE.out
        .join(maps)
        .combine(model.map { settings, _weights -> settings })
        .combine(code)
        .flatMap { meta, own, map, settings, fingerprint ->
            own.collect { tile ->
                def id = tileId(tile, settings, fingerprint)
                [meta: meta, tile: tile, map: map, id: id, of: own.size(), bytes: map.size() / own.size(), on_card: settings.device != 'cpu', outputs: stored[id]]
            }
        }
        .branch { tile ->
            stored: tile.outputs
            for_card: tile.on_card
            for_cpu: true
        }
    // A scheduler takes longer to start a task than a workstation does.
    def enough = Channel.value(executorName() == 'local' ? 1.GB.toBytes() : 8.GB.toBytes())
    def batches = asTheyFill(tiles.for_card, enough).mix(tiles.for_cpu.map { tile -> [tile] })
    ISODETECTING(batches.map { batch -> taskOf(batch, store, options) }, model, code)

    def first_round = withOutputs(batches, ISODETECTING.out.flatMap { outputs -> pairsOf(outputs) })
        .branch { tile ->
            done: tile.outputs
            passed_over: !tile.was_alone
        }
    ISODETECTING_ALONE(first_round.passed_over.map { tile -> taskOf([tile], store, options) }, model, code)

    // Knowing its number of tiles lets a run go on without waiting for the other runs.
    def detections = first_round.passed_over
        .map { tile -> [tile.id, tile] }
        .join(ISODETECTING_ALONE.out.flatMap { outputs -> pairsOf(outputs) })
        .map { _id, tile, outputs -> tile + [outputs: outputs] }
        .mix(first_round.done, tiles.stored)
        .map { tile -> [groupKey(tile.meta, tile.of), tile.outputs] }
        .groupTuple()
        .map { key, tables -> [key.getGroupTarget(), tables.toSorted { table -> table.name }] }
    ISOGROUPING(detections.join(maps), model, codeOf(fingerprints, 'isogrouping'))
    features = ISOGROUPING.out.features

    emit:
    features
}

// A tile lies in the folder of its task, whose name covers all that went into it.
def tileId(tile, settings, fingerprint) {
    def inputs = [tile.toUriString(), tile.lastModified(), settings, fingerprint, workflow.stubRun]
    return "${tile.name - '.tile.parquet'}_${inputs.join('\n').md5()}".toString()
}

def taskOf(batch, store, options) {
    def columns = columnsOf(batch, ['meta', 'id', 'tile', 'map'])
    return (batch.first().on_card ? [folderOf(batch, store), options.device] : ['', 'cpu']) + columns
}

def byId(outputs) {
    return outputs.collectEntries { path -> [path.name - '.detections.parquet', path] }
}

def pairsOf(outputs) {
    return byId(outputs).collect { id, path -> [id, path] }
}
