include { failAlone ; memoryFor } from './policy'

process CONVERT_WITH_MSCONVERT {
    tag "${meta.key}"
    label 'per_run'
    label 'process_single'
    memory { memoryFor(task, 1.GB, 6, bytes) }
    errorStrategy { failAlone(task, meta) }

    input:
    tuple val(meta), path(spectra, stageAs: 'input/*'), path(companions, stageAs: 'input/*'), val(bytes)
    val fingerprint

    output:
    tuple val(meta), path("${meta.key}.map.parquet"), emit: map
    tuple val(meta), path("${meta.key}.msms.parquet"), emit: msms
    path "${meta.key}.tic.parquet", emit: tic
    path "${meta.key}.coverage.parquet", emit: coverage

    script:
    """
    TMPDIR=\$PWD exec isoflow_convert.py ${meta.key} ${spectra} --threads ${task.cpus} --force-msconvert
    """

    stub:
    """
    touch ${meta.key}.{map,msms,tic,coverage}.parquet
    """
}
