"""Starting the pipeline from an installed package.

A wheel holds the pipeline in this package's folder `pipeline`. Nextflow is fetched on first use.
"""
