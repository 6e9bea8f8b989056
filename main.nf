#!/usr/bin/env nextflow

include { ISOFLOW } from './workflows/isoflow'

include { checkedOptions ; refuseCredentials } from './workflows/options'
include { checkNames ; helpText } from './workflows/schema'

workflow {
    if (params.help.toString() != 'false') {
        log.info(helpText())
    }
    else {
        refuseCredentials(params)
        checkNames(params)
        ISOFLOW(checkedOptions(params))
    }
}
