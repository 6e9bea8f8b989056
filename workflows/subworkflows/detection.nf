include { TILE         } from '../../modules/local/tile'
include { ISODETECTING } from '../../modules/local/isodetecting'
include { ISOGROUPING  } from '../../modules/local/isogrouping'
include { codeOf } from '../../modules/local/policy'

workflow DETECTION {
    take:
    maps        // [meta, map]
    model       // [[detector, device], weights]
    options
    fingerprints

    main:
    TILE(maps, options.tile_peaks, codeOf(fingerprints, 'tile'))
    ISODETECTING(TILE.out.join(maps).transpose(by: 1), model, codeOf(fingerprints, 'isodetecting'))

    // Knowing its number of tiles lets a run go on without waiting for the other runs.
    def detections = ISODETECTING.out
        .combine(TILE.out.map { meta, tiles -> [meta, tiles.size()] }, by: 0)
        .map { meta, table, count -> [groupKey(meta, count), table] }
        .groupTuple()
        .map { key, tables -> [key.getGroupTarget(), tables.toSorted { table -> table.name }] }
    ISOGROUPING(detections.join(maps), model, codeOf(fingerprints, 'isogrouping'))
    features = ISOGROUPING.out.features

    emit:
    features
}
