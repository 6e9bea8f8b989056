"""Choosing between the CPU and a CUDA card."""

import ctypes
import re
import sys
from importlib.util import find_spec
from pathlib import Path

from isoflow.core.errors import IsoflowError, MissingExtraError

DEVICES = ("auto", "cpu", "cuda")
FIRST_DRIVERS = {12: 525, 13: 580}  # by the major version of CUDA
KERNEL_DRIVER = "/proc/driver/nvidia/version"


def choose_device(requested: str) -> str:
    """'cpu' or 'cuda', for one of DEVICES. Only 'auto' may fall back on the CPU."""
    if requested not in DEVICES:
        raise IsoflowError(f"There is no device '{requested}'. Choose from: {', '.join(DEVICES)}.")
    if requested == "cpu":
        return "cpu"
    obstacle = cuda_obstacle()
    if obstacle and requested == "cuda":
        raise IsoflowError(f"--device cuda cannot be used: {obstacle}. Use --device auto or cpu.")
    return "cpu" if obstacle else "cuda"


def require_torch(purpose: str) -> None:
    """Raise unless torch is installed. `purpose` begins the message, as in 'Training'."""
    if find_spec("torch") is None:
        raise MissingExtraError(purpose, "torch", "torch")


def cuda_obstacle() -> str | None:
    """Why CUDA cannot be used, or None if it can."""
    if not _driver_sees_a_card():
        if _driver() is None and Path(KERNEL_DRIVER).exists():
            return (
                "the machine has NVIDIA's driver, but its libcuda is not here. A container gets "
                "it from the NVIDIA Container Toolkit, or from Apptainer's --nv"
            )
        return "no CUDA GPU was found"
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
    driver, version = _driver(), ctypes.c_int(0)
    if not (built_for and driver) or driver.cuDriverGetVersion(ctypes.byref(version)):
        return None
    needed, offered = int(built_for.partition(".")[0]), version.value // 1000
    if offered >= needed:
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


def _driver_sees_a_card() -> bool:
    """Asks the driver itself, since importing torch takes longer than many runs do."""
    if (driver := _driver()) is None:
        return False
    count = ctypes.c_int(0)
    failed = driver.cuInit(0) or driver.cuDeviceGetCount(ctypes.byref(count))
    return not failed and count.value > 0


def _driver() -> ctypes.CDLL | None:
    try:
        return ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return None
