include { memoryFor } from './policy'

// One task searches many runs with Sage, because its index cannot be saved.
process SEARCH {
    label 'search'
    memory { memoryFor(task, 4.GB, 500, fasta.size()) }
    storeDir { store }

    input:
    tuple val(store), val(ids), path(msms, arity: '1..*'), path(features, arity: '0..*')
    stdin
    tuple path(fasta, stageAs: 'fasta/*'), path(contaminants, stageAs: 'contaminants/*')
    val confidence

    output:
    path '*.psms.{parquet,txt}', arity: '2..*'

    script:
    def runs = [ids, msms].transpose().collect { id, spectra -> "--run ${spectra} ${id}" }
    """
    isoflow_search.py ${runs.join(' ')} ${confidence} --fasta ${fasta} --threads ${task.cpus} \\
        ${features ? "--features ${features.join(' ')}" : ''} ${contaminants ? "--contaminants ${contaminants}" : ''}
    isoflow_describe_psms.py *.psms.parquet
    """

    stub:
    """
    touch ${ids.collect { id -> "${id}.psms.parquet ${id}.psms.txt" }.join(' ')}
    """
}
