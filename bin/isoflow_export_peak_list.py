#!/usr/bin/env python3
import sys

from isoflow.cli import console

console(["step", "export_peak_list", *sys.argv[1:]])
