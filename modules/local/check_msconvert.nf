process CHECK_MSCONVERT {
    label 'process_single'
    cache false

    input:
    val is_needed

    output:
    path 'msconvert.json'

    script:
    """
    exec isoflow_check_msconvert.py
    """
}
