include { failAlone ; memoryFor } from './policy'

process EXPORT_PEAK_LIST {
    tag "${meta.key}"
    label 'per_run'
    label 'process_single'
    // The spectra are streamed.
    memory { memoryFor(task, 1.GB, 0.1, msms.size()) }
    errorStrategy { failAlone(task, meta) }
    publishDir path: { task.ext.publish_dir }, mode: "${task.ext.publish_mode}", overwrite: true, saveAs: { name -> name.endsWith('.mgf') ? "${meta.id}.mgf" : null }

    input:
    tuple val(meta), path(msms)
    val fingerprint

    output:
    tuple val(meta), path("${meta.key}.listed.parquet"), emit: listed
    path "${meta.key}.mgf", emit: mgf, optional: true

    script:
    """
    exec isoflow_export_peak_list.py ${meta.key}
    """

    stub:
    """
    touch ${meta.key}.{listed.parquet,mgf}
    """
}
