include { bytesOf ; largestOf ; memoryFor } from './policy'

process LINK {
    label 'study'
    label 'process_low'
    memory { memoryFor(task, 1.GB, 1, 0.2 * bytesOf(features) + 10 * largestOf(features) + 5 * bytesOf(matches)) }

    input:
    path study
    path features
    path matches
    path decoys
    path identifications
    val flags
    val fingerprint

    output:
    path '{links,alignments}.parquet', emit: links
    path '*.targets.parquet', emit: targets, optional: true
    path '*.best_psms.parquet', emit: best_psms, optional: true
    path 'summary.tsv', emit: tsv

    script:
    """
    exec isoflow_link.py ${study} ${flags}
    """

    stub:
    """
    touch {links,alignments}.parquet summary.tsv
    for table in ${features}; do
        touch "\${table%.features.parquet}".targets.parquet
    done
    """
}
