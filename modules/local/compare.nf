include { bytesOf ; memoryFor } from './policy'

process COMPARE {
    label 'study'
    memory { memoryFor(task, 1.GB, 20, bytesOf([quantities, readings])) }

    input:
    path study
    path quantities
    path readings
    val fingerprint

    output:
    path 'tests.parquet', emit: tests
    path '*.tsv', emit: tsv, optional: true

    script:
    """
    compare.py ${study}
    """

    stub:
    """
    touch tests.parquet
    if ((\$(grep '"condition": "[^"]' ${study} | sort -u | wc -l) > 1)); then
        touch {proteins,peptides,unidentified,inclusion_list}.tsv
    fi
    """
}
