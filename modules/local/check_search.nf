// Comet or MSFragger, which have images of their own.
process CHECK_SEARCH {
    label 'process_single'
    cache false

    input:
    stdin
    tuple path(fasta, stageAs: 'fasta?/*'), path(contaminants, stageAs: 'contaminants/*'), path(jar, stageAs: 'jar/*'), path(license, stageAs: 'license/*')
    val confidence
    val engine

    output:
    path 'search.json'

    script:
    """
    exec isoflow_check_search.py --engine ${engine} ${confidence} --fasta ${fasta} ${contaminants ? "--contaminants ${contaminants}" : ''} \\
        ${jar ? "--msfragger-jar ${jar}" : ''} ${license ? "--msfragger-license ${license}" : ''}
    """
}
