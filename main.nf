#!/usr/bin/env nextflow

include { ISOFLOW        } from './workflows/isoflow'
include { checkedOptions } from './workflows/options'

workflow {
    ISOFLOW(checkedOptions(params))
}
