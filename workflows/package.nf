// The pipeline and the Python package are released together, and neither works with another revision
// of the other. An image, a conda environment or the python3 on the PATH may hold such a one.

include { hasContainers } from './images'

// `checks` has what each check found, by its name.
def requireOwnPackage(checks) {
    def own = sourceDigest(ownPackage())
    def stranger = checks.values().find { found -> found.source_digest != own }
    if (stranger) {
        def remedy = hasContainers()
            ? "Build the images again with 'make images' in the pipeline's folder, or run the release that they are from."
            : "Start the pipeline that belongs to it with 'isoflow run', or run 'make install' in the pipeline's folder."
        error("The tasks use another revision of the isoflow package${stranger.package_folder ? " (${stranger.package_folder})" : ''} than that of the pipeline in ${projectDir}. ${remedy}")
    }
}

// A checkout holds the package, and a wheel's package holds the pipeline.
def ownPackage() {
    def in_checkout = projectDir.resolve('src/isoflow')
    return in_checkout.isDirectory() ? in_checkout : projectDir.parent.parent
}

// As source_digest of isoflow.core.fingerprints.
def sourceDigest(folder) {
    return modulesOf(folder, '').sort().join('\n').sha256()
}

def modulesOf(folder, prefix) {
    return folder.list().toList().findAll { name -> !name.startsWith('.') }.collectMany { name ->
        def path = folder.resolve(name)
        if (name.endsWith('.py')) {
            return ["${prefix}${name} ${path.bytes.sha256()}".toString()]
        }
        path.isDirectory() && path.resolve('__init__.py').exists() ? modulesOf(path, "${prefix}${name}/") : []
    }
}
