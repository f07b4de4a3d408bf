"""Outputs that appear whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from .errors import InputError


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Turn the system's refusal of an output folder into a message."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written ({error.strerror or error}). Check its permissions and "
            "free space, or choose another --out."
        ) from error


def require_unused(folder: Path) -> None:
    """Refuse an output folder that holds anything or cannot be made, before any slow work."""
    with writing(folder):
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder}: already exists. Choose another --out, or remove it first.")
        nearest = next(x for x in folder.resolve().parents or [folder] if x.exists())
        for place in {nearest, folder if folder.exists() else nearest}:
            probe = _scratch_beside(place / "probe")
            probe.mkdir()
            probe.rmdir()


def unused_folder(name: str) -> Path:
    """out/name, or else out/name-2 and so on."""
    folders = (Path("out", name if number == 1 else f"{name}-{number}") for number in count(1))
    with writing(Path("out")):
        return next(folder for folder in folders if not folder.exists())


def replace_file(file: Path, contents: bytes) -> None:
    """Write a file, or replace one of our own, so that a crash leaves the old or the new."""
    scratch = _scratch_beside(file)
    try:
        with scratch.open("wb") as stream:
            stream.write(contents)
            stream.flush()
            os.fsync(stream.fileno())
        scratch.replace(file)
    except OSError as error:
        raise InputError(
            f"{file}: cannot be written ({error.strerror}). Check the folder and its free space."
        ) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def _scratch_beside(target: Path) -> Path:
    return target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.partial")


@contextmanager
def new_folder(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder, and rename it to `folder` if the block succeeds."""
    target = folder.resolve()
    scratch = _scratch_beside(target)
    try:
        with writing(folder):
            require_unused(folder)
            scratch.mkdir(parents=True)
            yield scratch
            require_unused(folder)  # another command may have filled it meanwhile
            if target.exists():
                # Keep the empty folder itself: it may be a shell's working directory.
                for entry in scratch.iterdir():
                    entry.rename(target / entry.name)
            else:
                scratch.rename(target)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
