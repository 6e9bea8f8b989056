process CONVERT {
    tag "${meta.key}"
    label 'per_run'

    input:
    tuple val(meta), path(spectra, stageAs: 'input/*'), path(companions, stageAs: 'input/*')
    val force_msconvert
    val fingerprint

    output:
    tuple val(meta), path("${meta.key}.map.parquet"), emit: map
    tuple val(meta), path("${meta.key}.msms.parquet"), emit: msms

    script:
    """
    convert.py ${meta.key} ${spectra} ${force_msconvert ? '--force-msconvert' : ''}
    """
}
