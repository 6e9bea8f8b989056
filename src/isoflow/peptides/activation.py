"""The ways to fragment a peptide, and the series of ions that each gives."""

from enum import StrEnum


class Activation(StrEnum):
    """How a precursor was fragmented. Methods that give the same ions share a member."""

    COLLISION = "CID/HCD"  # also assumed where a file does not say
    ETD = "ETD"  # and ECD
    ETHCD = "EThcD"  # any electron-based method together with collisions

    @property
    def series(self) -> str:
        """The letters of its main series of ions."""
        return {self.COLLISION: "yb", self.ETD: "zc", self.ETHCD: "ybzc"}[self]
