#!/usr/bin/env python3
import sys

from isoflow.cli import console

console(["step", "extract", *sys.argv[1:]])
