// One task searches many runs, because Sage's index cannot be saved.
process SEARCH {
    label 'search'
    storeDir { store }

    input:
    tuple val(store), val(ids), path(msms, arity: '1..*')
    path fasta, stageAs: 'fasta/*'
    val fdr

    output:
    path '*.psms.parquet', arity: '1..*'

    script:
    def runs = [ids, msms].transpose().collect { id, spectra -> "--run ${spectra} ${id}.psms.parquet" }
    """
    search.py ${runs.join(' ')} --fasta ${fasta} --fdr ${fdr} --threads ${task.cpus}
    """
}
