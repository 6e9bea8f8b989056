"""What every package needs: errors, files, arrays, compiled loops and the mechanism of tables.

It takes paths and numbers, gives open streams and versioned tables, and imports no other package.
"""
