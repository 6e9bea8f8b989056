include { batchTag ; largestOf ; memoryFor } from './policy'

process EXTRACT {
    tag "${batchTag(keys.first(), keys.size())}"
    label 'per_run'
    label 'process_low'
    cpus { Math.min(4, keys.size()) }
    memory { memoryFor(task, 1.GB, Math.min(task.cpus, keys.size()), 0.2 * largestOf(maps) + 100 * largestOf(targets)) }

    input:
    tuple val(keys), path(targets), path(best_psms), path(maps), path(msms)
    val fingerprint

    output:
    path '*.{chromatograms,spectra}.parquet'

    script:
    """
    exec isoflow_extract.py ${keys.join(' ')} --threads ${task.cpus}
    """

    stub:
    """
    touch ${keys.collect { key -> "${key}.chromatograms.parquet" }.join(' ')}
    """
}
