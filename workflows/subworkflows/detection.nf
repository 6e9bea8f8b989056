// On the CPU a tile has its own task, unless it is a small run. On a card a task serves many tiles.

include { TILE                                              } from '../../modules/local/tile'
include { ISODETECTING ; ISODETECTING as ISODETECTING_ALONE } from '../../modules/local/isodetecting'
include { ISOGROUPING                                       } from '../../modules/local/isogrouping'

include { codeOf } from '../../modules/local/policy'
include { asTheyFill ; bothRounds ; columnsOf ; firstRound ; folderOf ; storeOf } from '../batches'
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
    // A scheduler takes longer to start a task than a workstation does, so its tasks get more to do.
    def is_local = executorName() == 'local'
    def peaks = options.tile_peaks != 'auto' ? options.tile_peaks as long : is_local ? 20000000 : 50000000
    def half_a_tile = 8L * peaks // in bytes of a map
    TILE(maps, peaks, codeOf(fingerprints, 'tile'))
    def tiles = TILE.out
        .join(maps)
        .combine(model.map { settings, _weights -> settings })
        .combine(code)
        .flatMap { meta, own, map, settings, fingerprint ->
            own.collect { tile ->
                def id = tileId(tile, settings, fingerprint)
                def bytes = map.size() / own.size()
                def on_card = settings.device != 'cpu'
                def is_batched = on_card || (own.size() == 1 && bytes < half_a_tile)
                [meta: meta, tile: tile, map: map, id: id, of: own.size(), bytes: bytes, on_card: on_card, is_batched: is_batched, outputs: stored[id]]
            }
        }
        .branch { tile ->
            stored: tile.outputs
            batched: tile.is_batched
            alone: true
        }
    def enough = model.map { settings, _weights -> settings.device == 'cpu' ? half_a_tile : (is_local ? 1.GB : 8.GB).toBytes() }
    def batches = asTheyFill(tiles.batched, enough).mix(tiles.alone.map { tile -> [tile] })
    ISODETECTING(batches.map { batch -> taskOf(batch, store, options) }, model, code)

    def first_round = firstRound(batches, ISODETECTING.out.flatMap { outputs -> pairsOf(outputs) })
    ISODETECTING_ALONE(first_round.passed_over.map { tile -> taskOf([tile], store, options) }, model, code)

    // Knowing its number of tiles lets a run go on without waiting for the other runs.
    def detections = bothRounds(first_round.done, first_round.passed_over, ISODETECTING_ALONE.out.flatMap { outputs -> pairsOf(outputs) })
        .mix(tiles.stored)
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
    def place = [batch.first().is_batched ? folderOf(batch, store) : '', batch.first().on_card ? options.device : 'cpu']
    return place + columnsOf(batch, ['meta', 'id', 'tile', 'map'])
}

def byId(outputs) {
    return outputs.collectEntries { path -> [path.name - '.detections.parquet', path] }
}

def pairsOf(outputs) {
    return byId(outputs).collect { id, path -> [id, path] }
}
