#!/usr/bin/env nextflow

include { ISOFLOW } from './workflows/isoflow'

include { withCommandLine } from './workflows/command_line'
include { finishResults } from './workflows/results_folder'
include { checkedOptions ; helpText } from './workflows/schema'

workflow {
    def given = [:] + params
    if (given.getOrDefault('help', false).toString() != 'false') {
        log.info(helpText())
    }
    else {
        def options = checkedOptions(withCommandLine(given, args, workflow.commandLine))
        def outcome = workflow
        workflow.onComplete { finishResults(options.outdir, outcome.success) }
        ISOFLOW(options)
    }
}
