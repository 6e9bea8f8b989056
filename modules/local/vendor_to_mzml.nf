include { failAlone ; memoryFor } from './policy'

// ProteoWizard's image holds the vendors' readers and Wine, but not isoflow.
process VENDOR_TO_MZML {
    tag "${meta.key}"
    label 'per_run'
    label 'process_single'
    memory { memoryFor(task, 4.GB, 1, bytes) }
    errorStrategy { failAlone(task, meta) }

    input:
    tuple val(meta), path(spectra, stageAs: 'input/*'), path(companions, stageAs: 'input/*'), val(bytes)

    output:
    tuple val(meta), path('mzml/*', arity: '1')

    script:
    def wine = workflow.containerEngine in ['apptainer', 'singularity'] ? 'mywine' : 'wine'
    """
    isoflow_vendor_to_mzml.sh ${wine} ${spectra}
    """

    stub:
    """
    mkdir mzml
    touch mzml/${meta.key}.mzML
    """
}
