from isoflow.cli import console

console()
