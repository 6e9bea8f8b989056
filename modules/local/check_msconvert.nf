// Never cached: what it prints is how -resume learns that msconvert or its image changed.
process CHECK_MSCONVERT {
    cache false

    input:
    val is_needed

    output:
    stdout

    script:
    """
    check_msconvert.py
    """
}
