// On the CPU a tile has its own task, unless it is a small run. On a card a task serves many tiles.

include { TILE                                              } from '../../modules/local/tile'
include { ISODETECTING ; ISODETECTING as ISODETECTING_ALONE } from '../../modules/local/isodetecting'
include { ISOGROUPING                                       } from '../../modules/local/isogrouping'

include { codeOf } from '../../modules/local/policy'
include { asTheyFill ; bothRounds ; byId ; columnsOf ; firstRound ; folderOf ; idOf ; pairsOf ; storeOf } from '../batches'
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
    def stored = byId(files(store.resolve('*/*.detections.parquet').toUriString()), 1)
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
                // A tile lies in the folder of its task, whose name covers all that went into it.
                def id = idOf(tile.name - '.tile.parquet', [tile.toUriString(), tile.lastModified(), settings, fingerprint])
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

    def first_round = firstRound(batches, pairsOf(ISODETECTING.out, 1))
    ISODETECTING_ALONE(first_round.passed_over.map { tile -> taskOf([tile], store, options) }, model, code)

    // Knowing its number of tiles lets a run go on without waiting for the other runs.
    def detections = bothRounds(first_round.done, first_round.passed_over, pairsOf(ISODETECTING_ALONE.out, 1))
        .mix(tiles.stored)
        .map { tile -> [groupKey(tile.meta, tile.of), tile.outputs.first()] }
        .groupTuple()
        .map { key, tables -> [key.getGroupTarget(), tables.toSorted { table -> table.name }] }
    ISOGROUPING(detections.join(maps), model, codeOf(fingerprints, 'isogrouping'))
    features = ISOGROUPING.out.features

    emit:
    features
}

def taskOf(batch, store, options) {
    def place = [batch.first().is_batched ? folderOf(batch, store) : '', batch.first().on_card ? options.device : 'cpu']
    return place + columnsOf(batch, ['meta', 'id', 'tile', 'map'])
}
