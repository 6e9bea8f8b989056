include { batchTag ; bytesOf ; engineArgs ; failInBatch ; searchMemory } from './policy'

// One task searches a batch of runs with Sage, so that they share its index.
process SEARCH {
    tag "${batchTag(metas.first().key, metas.size())}"
    label 'search'
    label 'process_high'
    // Small runs against a small database keep few cores busy, so several such tasks run at once.
    ext busy_cores: { Math.max(2, Math.ceil(((bytesOf(msms) + index_bytes / 10) / 7.MB.toBytes()).toDouble()).toInteger()) }
    memory { searchMemory(task, msms, index_bytes) }
    errorStrategy { failInBatch(task, metas, metas.size()) }
    storeDir { store }

    input:
    tuple val(store), val(metas), val(ids), path(msms, arity: '1..*'), path(features, arity: '0..*'), path(candidates, arity: '0..*')
    stdin
    tuple path(fasta, stageAs: 'fasta?/*'), path(contaminants, stageAs: 'contaminants/*')
    val confidence
    val index_bytes

    output:
    path '*.psms.{parquet,txt}', arity: '2..*'

    script:
    def runs = [ids, msms].transpose().collect { id, spectra -> "--run ${spectra} ${id}" }
    """
    exec isoflow_search.py ${runs.join(' ')} ${confidence} ${engineArgs(task)} --fasta ${fasta} \\
        --threads ${task.cpus} ${task.memory ? "--memory-mb ${task.memory.toMega()}" : ''} ${candidates ? "--candidates ${candidates.join(' ')}" : ''} \\
        ${features ? "--features ${features.join(' ')}" : ''} ${contaminants ? "--contaminants ${contaminants}" : ''}
    """

    stub:
    """
    touch ${ids.collect { id -> "${id}.psms.parquet ${id}.psms.txt" }.join(' ')}
    """
}
