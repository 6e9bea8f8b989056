include { memoryFor } from './policy'

process EXTRACT {
    tag "${key}"
    label 'per_run'
    label 'process_single'
    memory { memoryFor(task, 1.GB, 1, 0.2 * map.size() + 100 * targets.size()) }

    input:
    tuple val(key), path(targets), path(best_psms), path(map), path(msms)
    val fingerprint

    output:
    path "${key}.{chromatograms,spectra}.parquet"

    script:
    """
    isoflow_extract.py ${key}
    """

    stub:
    """
    touch ${key}.chromatograms.parquet
    """
}
