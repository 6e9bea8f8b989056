"""Puts the Nextflow pipeline into the wheel, for `isoflow run`."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PIPELINE = (
    *("main.nf", "nextflow.config", "nextflow_schema.json"),
    *("assets", "bin", "conf", "modules", "workflows"),
    *("scripts/claim_gpu.sh", "scripts/install_nextflow.sh", "scripts/nextflow"),
)


class PipelineHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        # An editable install uses the checkout's, and an image is built without one.
        if version != "editable" and Path(self.root, "main.nf").exists():
            build_data["force_include"] |= {p: f"isoflow/launch/pipeline/{p}" for p in PIPELINE}
