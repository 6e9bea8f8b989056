"""Choosing between the CPU and a CUDA card."""

import logging
import re
from importlib.util import find_spec
from typing import TYPE_CHECKING

from isoflow.core.errors import GpuError, IsoflowError, MissingExtraError
from isoflow.core.gpu import driver

if TYPE_CHECKING:
    from isoflow.core.processor import Processor

log = logging.getLogger(__name__)

MOST_THREADS = 8  # beyond which the CPU gains too little to count against a card
DEVICES = ("auto", "cpu", "cuda")
FIRST_DRIVERS = {12: 525, 13: 580}  # by the major version of CUDA


def choose_device(requested: str, for_torch: bool = True) -> str:
    """'cpu' or 'cuda', for one of DEVICES. Only 'auto' may fall back on the CPU."""
    if requested not in DEVICES:
        raise IsoflowError(f"There is no device '{requested}'. Choose from: {', '.join(DEVICES)}.")
    return "cpu" if requested == "cpu" or _obstacle_to(requested, for_torch) else "cuda"


def takes_card(requested: str, is_repaid: bool, work: str, for_torch: bool = True) -> bool:
    """Whether the `work`, such as 'Detecting', is done on a card. Where there is one, it logs why.

    'auto' takes a card only if its start `is_repaid`.
    """
    if requested == "cpu" or (requested == "auto" and driver.missing_driver()):
        return False
    if requested == "auto" and not is_repaid:
        log_unrepaid(work)
        return False
    obstacle = _obstacle_to(requested, for_torch)
    log.info(f"{work} on the CPU: {obstacle}." if obstacle else f"{work} on the GPU.")
    return not obstacle


def log_unrepaid(work: str) -> None:
    log.info("%s on the CPU, since a GPU would not repay its start.", work)


def _obstacle_to(requested: str, for_torch: bool) -> str | None:
    """Why 'auto' falls back on the CPU, if it does. For 'cuda' that is an error."""
    obstacle = cuda_obstacle(for_torch)
    if obstacle and requested == "cuda":
        raise IsoflowError(f"--device cuda cannot be used: {obstacle}. Use --device auto or cpu.")
    return obstacle


def processor_of(device: str) -> "Processor":
    """Where compiled loops run for 'cpu' or 'cuda'."""
    from isoflow.core.processor import CPU

    if device == "cpu":
        return CPU
    from isoflow.core.gpu.card import first_card

    return first_card()


def require_torch(purpose: str) -> None:
    """Raise unless torch is installed. `purpose` begins the message, as in 'Training'."""
    if find_spec("torch") is None:
        raise MissingExtraError(purpose, "torch", "torch")


def cuda_obstacle(for_torch: bool = True) -> str | None:
    """Why torch, or else a compiled loop, cannot use a card. None if it can."""
    if obstacle := driver.missing_card():  # first, since torch takes seconds to import
        return obstacle
    if for_torch:
        return _torch_obstacle()
    try:
        card = processor_of("cuda")
        card.cumulate(card.zeros(1, "i4"))
    except GpuError as error:
        return error.cause
    return None


def _torch_obstacle() -> str | None:
    if find_spec("torch") is None:
        return "there is a GPU, but torch is not installed (it is isoflow's [torch] extra)"
    import torch

    try:
        torch.ones(1, device="cuda").add(1).item()
    except (RuntimeError, AssertionError) as error:
        reason = _old_driver(torch.version.cuda) or _unsupported_card()
        reason = reason or str(error).partition("\n")[0]
        return f"torch {torch.__version__} cannot run on this GPU ({reason})"
    return None


def _old_driver(built_for: str | None) -> str | None:
    offered = driver.offered_cuda() // 1000
    if not (built_for and offered) or offered >= (needed := int(built_for.partition(".")[0])):
        return None
    return (
        f"the NVIDIA driver is too old: it offers CUDA {offered}, and this torch needs CUDA "
        f"{needed}, which came with driver {FIRST_DRIVERS.get(needed, 'versions after 580')}; "
        "update the driver" + ", or use CUDA 12 as docs/running.md says" * (offered == 12)
    )


def _unsupported_card() -> str | None:
    """Why torch's build does not suit the card, if so. CUDA's own message names neither."""
    import torch

    try:
        major, minor = torch.cuda.get_device_capability()
    except (RuntimeError, AssertionError):
        return None
    built = sorted({int(n) for n in re.findall(r"sm_(\d+)", " ".join(torch.cuda.get_arch_list()))})
    if not built or any(n // 10 == major and n % 10 <= minor for n in built):
        return None
    return (
        f"the {torch.cuda.get_device_name()} has compute capability {major}.{minor}, and this "
        f"torch is built for {', '.join(str(n / 10) for n in built)}; install a build for the card"
    )
