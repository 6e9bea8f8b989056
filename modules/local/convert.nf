include { failAlone ; memoryFor } from './policy'

process CONVERT {
    tag "${meta.key}"
    label 'per_run'
    label 'process_low'
    // Only frames of ion mobility keep several threads busy.
    cpus { spectra.name ==~ /(?i).*\.d/ ? 4 : 1 }
    // The run is streamed, but a library for Thermo's format may hold the file.
    memory { memoryFor(task, 1.GB, spectra.name ==~ /(?i).*\.raw(\.gz)?/ ? 2 : 0.1, bytes) }
    errorStrategy { failAlone(task, meta) }

    input:
    tuple val(meta), path(spectra, stageAs: 'input/*'), val(bytes), val(is_accepted)
    val fingerprint

    output:
    tuple val(meta), path("${meta.key}.map.parquet"), emit: map
    tuple val(meta), path("${meta.key}.msms.parquet"), emit: msms
    path "${meta.key}.tic.parquet", emit: tic
    path "${meta.key}.coverage.parquet", emit: coverage

    script:
    """
    TMPDIR=\$PWD exec isoflow_convert.py ${meta.key} ${spectra} --threads ${task.cpus} ${is_accepted ? '--accept-vendor-licenses' : ''}
    """

    stub:
    """
    touch ${meta.key}.{map,msms,tic,coverage}.parquet
    """
}
