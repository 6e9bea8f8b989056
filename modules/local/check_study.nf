include { bytesOf ; mascotSecrets ; memoryFor } from './policy'

// All that the core image can check: the package, the sheet, the groups, the FASTAs, and Sage or Mascot.
process CHECK_STUDY {
    label 'process_single'
    memory { memoryFor(task, 1.GB, 20, bytesOf([fasta, contaminants])) }
    cache false
    ext secret_names: { mascotSecrets() }

    input:
    tuple path(samplesheet, stageAs: 'input/*'), path(groups, stageAs: 'groups/*')
    stdin
    tuple path(fasta, stageAs: 'fasta?/*'), path(contaminants, stageAs: 'contaminants/*')
    val confidence
    val engine // or '', if there is none to check here

    output:
    path 'study.json', emit: study
    path 'core.json', emit: found

    script:
    """
    if ! python3 -c 'import isoflow' 2>/dev/null; then
        echo "error: the isoflow package is not installed. Install it with pip and use 'isoflow run', or run 'make install' in the pipeline's folder." >&2
        exit 1
    fi
    isoflow_check_study.py ${samplesheet} ${groups ? "--groups ${groups}" : ''} ${confidence} \\
        ${fasta ? "--fasta ${fasta}" : ''} ${contaminants ? "--contaminants ${contaminants}" : ''} \\
        ${engine ? "--engine ${engine}" : ''}
    """
}
