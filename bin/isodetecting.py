#!/usr/bin/env python3
import sys

from isoflow.cli import main

sys.exit(main(["step", "isodetecting", *sys.argv[1:]]))
