"""The pipeline's steps, one a module.

Each reads its arguments and the files in its task's folder, and leaves the work to a package.
"""
