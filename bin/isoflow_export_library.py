#!/usr/bin/env python3
import sys

from isoflow.cli import console

console(["step", "export_library", *sys.argv[1:]])
