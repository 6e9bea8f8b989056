#!/usr/bin/env nextflow

include { ISOFLOW } from './workflows/isoflow'

include { withCommandLine } from './workflows/command_line'
include { checkedOptions ; helpText } from './workflows/schema'

workflow {
    def given = [:] + params
    if (given.getOrDefault('help', false).toString() != 'false') {
        log.info(helpText())
    }
    else {
        ISOFLOW(checkedOptions(withCommandLine(given, args, workflow.commandLine)))
    }
}
