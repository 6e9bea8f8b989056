include { bytesOf ; memoryFor } from './policy'

process QUANTIFY {
    label 'study'
    memory { memoryFor(task, 1.GB, 10, bytesOf(links) + (chromatograms.collect { run -> run.size() }.max() ?: 0)) }

    input:
    path study
    path links
    path chromatograms, arity: '0..*'
    path identifications
    val flags
    val fingerprint

    output:
    path '{ions,runs,peptides,proteins}.parquet', emit: quantities
    path '*.tsv', emit: tsv

    script:
    """
    isoflow_quantify.py ${study} ${flags}
    """

    stub:
    """
    touch {ions,runs,peptides,proteins}.parquet {peptide,protein}{s,_details}.tsv \\
        {peptide_annotations,precursors,unidentified,protein_groups,runs,samples}.tsv
    """
}
