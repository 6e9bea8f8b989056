// Parameters, checked and given their types. From Nextflow 26 on, those typed on the command
// line arrive as text, and any that reach a task's script must be safe there.

def checkedOptions(given) {
    if (!given.input) {
        error('Give a samplesheet: --input samplesheet.csv. docs/usage.md describes it.')
    }
    def usual_device = flag('gpu', given.gpu) ? 'auto' : 'cpu'
    def fdr = text('fdr', given.fdr, /0?\.0*[1-9]\d*|[1-9](\.\d+)?[eE]-0*[1-9]\d*/, 'a number between 0 and 1')
    return [
        input: existingFile('input', given.input),
        outdir: file(given.outdir.toString(), glob: false),
        fasta: existingFile('fasta', given.fasta),
        peptide_groups: existingFile('peptide_groups', given.peptide_groups),
        fdr: fdr.toBigDecimal(),
        force_msconvert: flag('force_msconvert', given.force_msconvert),
        detector: text('detector', given.detector, /[a-z][a-z0-9_]*/, "a detector's name, such as lattice"),
        weights: existingFile('weights', given.weights),
        device: text('device', given.device ?: usual_device, /auto|cpu|cuda/, 'auto, cpu or cuda'),
        tile_peaks: text('tile_peaks', given.tile_peaks, /[1-9]\d{3,11}/, 'a whole number from 1000 up').toLong(),
    ]
}

def text(name, value, pattern, expected) {
    if (!(value.toString() ==~ pattern)) {
        error("--${name} is '${value}', but must be ${expected}.")
    }
    return value.toString()
}

def flag(name, value) {
    return text(name, value, /(?i)true|false/, 'true or false').toBoolean()
}

// An absent optional file is an empty list, which a process stages as nothing.
def existingFile(name, value) {
    if (!value) {
        return []
    }
    def path = file(value.toString(), glob: false)
    if (!path.isFile()) {
        error("--${name}: there is no file '${path.toUriString()}'. Check the path.")
    }
    return path
}
