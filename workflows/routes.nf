// How a run is read, and how large it is.

def suffixOf(run) {
    return run.name.toLowerCase().replaceFirst(/\.gz$/, '').tokenize('.').last()
}

// 'direct', 'msconvert' or 'vendor'. Without containers, vendor files go to the msconvert on the PATH.
def routeOf(run, options, has_containers) {
    def suffix = suffixOf(run)
    def is_direct = suffix in ['mzml', 'mzmlb', 'mzxml', 'ms1'] || (suffix == 'raw' && !run.isDirectory()) || (suffix == 'd' && run.resolve('analysis.tdf').exists())
    if (is_direct && !options.force_msconvert) {
        return 'direct'
    }
    return has_containers && suffix in ['raw', 'd', 'wiff', 'wiff2', 'baf', 'lcd'] ? 'vendor' : 'msconvert'
}

// About the size that the run would have as plain mzML.
def plainBytes(run, companions) {
    def parts = (run.isDirectory() ? run.listFiles().toList() : [run]) + companions
    def is_packed = !(run.name ==~ /(?i).*\.(mzml|mzxml|ms1)/)
    return parts.findAll { part -> part.isFile() }.sum(0L) { part -> part.size() } * (is_packed ? 3 : 1)
}
