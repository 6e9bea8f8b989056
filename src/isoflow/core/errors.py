"""Errors that the user can put right. The command line shows them without a traceback."""

from os import PathLike


class IsoflowError(Exception):
    """A problem with the input or the set-up. The message gives the cause and the way out."""


class FileError(IsoflowError):
    """A problem with one file."""

    def __init__(self, path: str | PathLike[str], cause: str, remedy: str) -> None:
        super().__init__(f"{path}: {cause}. {remedy}.")
        self.path, self.cause, self.remedy = path, cause, remedy

    def __reduce__(self) -> tuple[type["FileError"], tuple[object, ...]]:
        return FileError, (self.path, self.cause, self.remedy)


class MissingExtraError(IsoflowError):
    """An optional dependency is needed and absent."""

    def __init__(self, purpose: str, package: str, extra: str) -> None:
        super().__init__(
            f"{purpose} needs {package}, which is not installed. "
            f"Run `make install`, or install isoflow with its [{extra}] extra."
        )


class GpuError(IsoflowError):
    """The GPU cannot be used, or has failed."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"The GPU cannot be used: {cause}. --device cpu does without it.")
        self.cause = cause


class GpuMemoryError(GpuError):
    def __init__(self) -> None:
        super().__init__("it has no memory left, so see whether another program holds it")
