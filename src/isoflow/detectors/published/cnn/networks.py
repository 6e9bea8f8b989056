"""The window classifier."""

from collections.abc import Sequence

from torch import nn

from isoflow.detectors.published.window_cnn import WindowNetwork
from isoflow.peptides.masses import MAX_CHARGE


class Networks(WindowNetwork):
    """Gives each window's logits of noise and of each charge, from that window alone."""

    def __init__(self, channels: Sequence[int], dense: int) -> None:
        super().__init__(channels, dense, MAX_CHARGE + 1, nn.ReLU)
