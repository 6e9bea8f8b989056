include { bytesOf ; memoryFor ; networkMemory } from './policy'

// Never cached: what it prints is how -resume learns that the weights or the image changed.
process CHECK_DENOVO {
    label 'gpu'
    memory { memoryFor(task, networkMemory(device), 25, bytesOf(fasta)) }
    cache false

    input:
    stdin
    tuple val(device), path(weights, stageAs: 'weights/*'), path(fasta, stageAs: 'fasta/*')

    output:
    stdout

    script:
    """
    check_denovo.py --device ${device} ${weights ? "--weights ${weights}" : ''} ${fasta ? "--fasta ${fasta}" : ''}
    """

    stub:
    """
    echo stub
    """
}
