"""OpenMS's FeatureFinderMultiplex as a command: multiplex.py RUN OUT.tsv [NAME=VALUE ...]."""

import sys
from pathlib import Path

import pyopenms


def main(run: str, output: str, *settings: str) -> None:
    file, experiment = pyopenms.MzMLFile(), pyopenms.MSExperiment()
    options = file.getOptions()
    options.setMSLevels([1])
    file.setOptions(options)
    file.load(run, experiment)
    experiment.sortSpectra(True)

    finder = pyopenms.FeatureFinderMultiplexAlgorithm()
    parameters = finder.getDefaults()
    for name, value in (setting.split("=") for setting in ("labels=[]", *settings)):
        kind = type(parameters.getValue(f"algorithm:{name}"))
        parameters.setValue(f"algorithm:{name}", kind(value))
    finder.setParameters(parameters)
    finder.run(experiment, False)

    with Path(output).open("w") as table:
        print("mz\tcharge\trt_apex\trt_start\trt_end\tintensity", file=table)
        for feature in finder.getFeatureMap():
            box = feature.getConvexHull().getBoundingBox()
            seconds = (feature.getRT(), box.minPosition()[0], box.maxPosition()[0])
            row = (feature.getMZ(), feature.getCharge(), *(time / 60 for time in seconds))
            print(*row, feature.getIntensity(), sep="\t", file=table)


if __name__ == "__main__":
    main(*sys.argv[1:])
