include { CONVERT                } from '../../modules/local/convert'
include { CONVERT_WITH_MSCONVERT } from '../../modules/local/convert_with_msconvert'
include { VENDOR_TO_MZML         } from '../../modules/local/vendor_to_mzml'

include { plainBytes ; suffixOf } from '../routes'
include { codeOf } from '../../modules/local/policy'

workflow CONVERSION {
    take:
    spectra   // [meta, run, its companion files, its route]
    options
    fingerprints

    main:
    def runs = spectra.branch { meta, run, companions, route ->
        vendor: route == 'vendor'
            return [meta, run, companions, plainBytes(run, companions)]
        msconvert: route == 'msconvert'
            return [meta, run, companions, plainBytes(run, companions)]
        direct: true
            // Only Thermo files depend on the licence, so accepting it repeats no other run.
            return [meta, run, plainBytes(run, []), options.accept_vendor_licenses && suffixOf(run) == 'raw']
    }
    def converted = VENDOR_TO_MZML(runs.vendor).map { meta, mzml -> [meta, mzml, mzml.size(), false] }
    CONVERT(runs.direct.mix(converted), codeOf(fingerprints, 'convert'))
    CONVERT_WITH_MSCONVERT(runs.msconvert, codeOf(fingerprints, 'convert_with_msconvert'))
    maps = CONVERT.out.map.mix(CONVERT_WITH_MSCONVERT.out.map)
    msms = CONVERT.out.msms.mix(CONVERT_WITH_MSCONVERT.out.msms)
    ion_currents = CONVERT.out.tic.mix(CONVERT_WITH_MSCONVERT.out.tic).toSortedList { a, b -> a.name <=> b.name }
    coverage = CONVERT.out.coverage.mix(CONVERT_WITH_MSCONVERT.out.coverage).toSortedList { a, b -> a.name <=> b.name }

    emit:
    maps
    msms
    ion_currents
    coverage
}
