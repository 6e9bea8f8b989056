include { bytesOf ; memoryFor } from './policy'

process COMPARE {
    label 'study'
    label 'process_low'
    memory { memoryFor(task, 1.GB, 6, bytesOf([quantities, candidates])) }

    input:
    stdin
    path study
    path quantities
    path candidates
    val flags
    val fingerprint

    output:
    path 'tests.parquet', emit: tests
    path '{proteins,peptides,sites}.tsv', emit: identified
    path '*.{tsv,csv}', emit: tables

    script:
    """
    exec isoflow_compare.py ${study} ${flags}
    """

    stub:
    """
    touch tests.parquet {proteins,peptides,sites,unidentified,inclusion_list}.tsv inclusion_list.{thermo,q_exactive}.csv
    """
}
