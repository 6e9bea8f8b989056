#!/usr/bin/env python3
import sys

from isoflow.cli import console

console(["step", "link", *sys.argv[1:]])
