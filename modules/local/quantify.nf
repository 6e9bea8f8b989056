include { bytesOf ; largestOf ; memoryFor } from './policy'

process QUANTIFY {
    label 'study'
    label 'process_low'
    cpus 4
    memory { memoryFor(task, 1.GB, 10, bytesOf(links) + 1.5 * largestOf(chromatograms)) }

    input:
    path study
    path links
    path chromatograms, arity: '0..*'
    path coverage
    path identifications
    tuple val(with_slopes), path(groups, stageAs: 'groups/*')
    val flags
    val fingerprint

    output:
    path '{ions,runs,peptides,proteins,protein_groups,sites,site_annotations}.parquet', emit: quantities
    path '{xics,spectra}.parquet', emit: evidence
    path '{peptides,proteins,sites}.parquet', emit: abundances
    path '{peptide_annotations,protein_groups,site_annotations,samples}.tsv', emit: annotations
    path '*slopes.parquet', emit: slopes, optional: true
    path '*.tsv', emit: tsv

    script:
    """
    exec isoflow_quantify.py ${study} ${flags} --threads ${task.cpus} ${with_slopes ? '--slopes' : ''} ${groups ? "--groups ${groups}" : ''}
    """

    stub:
    """
    touch {ions,runs,peptides,proteins,sites,site_annotations,protein_groups,xics,spectra}.parquet {peptide,protein,site}{s,_details}.tsv \\
        {peptide_annotations,site_annotations,precursors,unidentified,protein_groups,runs,samples}.tsv \\
        ${with_slopes ? '{,protein_}slopes.{parquet,tsv} slope_groups.tsv' : ''}
    """
}
