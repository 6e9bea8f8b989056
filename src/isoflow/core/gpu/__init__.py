"""Running compiled loops on an NVIDIA card. It needs nothing but the card's driver."""
