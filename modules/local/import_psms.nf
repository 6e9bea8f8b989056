include { batchTag ; failInBatch ; largestOf ; memoryFor } from './policy'

process IMPORT_PSMS {
    tag "${batchTag(metas.first().key, metas.size())}"
    label 'per_run'
    label 'process_single'
    memory { memoryFor(task, 1.GB, 6, largestOf(results)) }
    errorStrategy { failInBatch(task, metas, metas.size()) }
    storeDir { store }

    input:
    tuple val(store), val(metas), val(ids), path(msms, arity: '1..*'), path(results, arity: '1..*', stageAs: 'input?/*')
    val confidence

    output:
    path '*.psms.{parquet,txt}', arity: '2..*'

    script:
    def runs = [ids, msms, results].transpose().collect { id, spectra, file -> "--run ${spectra} ${file} ${id}" }
    """
    exec isoflow_import_psms.py ${runs.join(' ')} ${confidence}
    """

    stub:
    """
    touch ${ids.collect { id -> "${id}.psms.parquet ${id}.psms.txt" }.join(' ')}
    """
}
