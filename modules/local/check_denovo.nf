include { bytesOf ; memoryFor ; networkMemory ; stopStudy } from './policy'

process CHECK_DENOVO {
    label 'gpu'
    label 'process_single'
    label 'process_gpu'
    memory { memoryFor(task, networkMemory(device), 25, bytesOf(fasta)) }
    errorStrategy { stopStudy(task) }
    cache false

    input:
    stdin
    tuple val(device), path(weights, stageAs: 'weights/*'), path(fasta, stageAs: 'fasta?/*')
    val is_needed

    output:
    path 'denovo.json'

    script:
    """
    exec isoflow_check_denovo.py --device ${device} ${weights ? "--weights ${weights}" : ''} ${fasta ? "--fasta ${fasta}" : ''}
    """
}
