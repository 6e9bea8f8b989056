include { bytesOf ; memoryFor } from './policy'

process FDR {
    label 'study'
    label 'process_low'
    memory { memoryFor(task, 1.GB, 1, 4 * bytesOf(hits) + 10 * bytesOf([fasta, contaminants])) }
    publishDir path: { task.ext.publish_dir }, mode: "${task.ext.publish_mode}", overwrite: true, saveAs: { name -> publishedName(name, run_names) }

    input:
    path study
    val run_names
    path hits
    tuple path(fasta, stageAs: 'fasta?/*'), path(contaminants, stageAs: 'contaminants/*')
    val flags
    val fingerprint

    output:
    path 'fdr_{peptides,groups,levels,sites}.parquet', emit: identifications
    path '*.matches.parquet', emit: matches, optional: true
    path '*.decoys.parquet', emit: decoys, optional: true
    path '*.tsv', emit: tsv
    stdout emit: summary

    script:
    """
    exec isoflow_fdr.py ${study} ${flags} \\
        ${fasta ? "--fasta ${fasta}" : ''} ${contaminants ? "--contaminants ${contaminants}" : ''}
    """

    stub:
    """
    touch fdr_{peptides,groups,levels,sites}.parquet fdr_{peptides,protein_groups,sites,summary}.tsv
    for table in ${hits}; do
        touch "\${table%.hits.parquet}".{matches.parquet,decoys.parquet,matches.tsv,psms.tsv}
    done
    """
}

// A run's files go by its key in the task, and by its name in the results.
def publishedName(name, run_names) {
    def parts = name.tokenize('.')
    if (parts.size() < 3) {
        return parts.last() == 'tsv' ? "fdr/${name - 'fdr_'}" : null
    }
    def folder = [matches: 'matching', psms: 'fdr'][parts[1]]
    return folder ? "${folder}/${run_names[parts[0]]}.${parts[1]}.${parts[2]}" : null
}
