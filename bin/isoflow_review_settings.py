#!/usr/bin/env python3
import sys

from isoflow.cli import console

console(["step", "review_settings", *sys.argv[1:]])
