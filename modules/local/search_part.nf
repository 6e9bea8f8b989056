include { engineArgs ; failAlone ; searchMemory } from './policy'

// Sage's candidates for one range of a run's precursor masses. SEARCH joins and scores them.
process SEARCH_PART {
    tag "${meta.key}, ${part} of ${parts}"
    label 'search'
    label 'process_high'
    memory { searchMemory(task, msms, index_bytes) }
    errorStrategy { failAlone(task, meta) }

    input:
    tuple val(meta), val(id), path(msms), path(features), val(part), val(parts)
    stdin
    tuple path(fasta, stageAs: 'fasta?/*'), path(contaminants, stageAs: 'contaminants/*')
    val confidence
    val index_bytes

    output:
    tuple val(id), path('*.candidates.parquet')

    script:
    """
    exec isoflow_search.py --run ${msms} ${id} --part ${part} ${parts} ${confidence} ${engineArgs(task)} --fasta ${fasta} \\
        --threads ${task.cpus} ${task.memory ? "--memory-mb ${task.memory.toMega()}" : ''} \\
        ${features ? "--features ${features}" : ''} ${contaminants ? "--contaminants ${contaminants}" : ''}
    """

    stub:
    """
    touch ${id}.${part}.candidates.parquet
    """
}
