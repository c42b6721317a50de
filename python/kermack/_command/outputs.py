"""Writing a command's files: all of them, or none."""

import errno
import io
import os
import shutil
import sys
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def rendered(figure: "Figure", kind: str = "png") -> bytes:
    """The figure as the contents of a file."""
    contents = io.BytesIO()
    figure.savefig(contents, format=kind, dpi=150)
    return contents.getvalue()


def check_writable(path: Path) -> None:
    """Refuse a path that is sure to fail, before any work is spent on it."""
    place = path if path.exists() else _target(path).parent
    if path.is_dir():
        code = errno.EISDIR
    elif not place.exists():
        code = errno.ENOENT
    elif not os.access(place, os.W_OK):
        code = errno.EACCES
    else:
        return
    raise OSError(code, os.strerror(code), str(path))


def write_all(files: Mapping[Path, bytes]) -> None:
    """Write every file. After a failure or an interrupt, each is as it was before."""
    for path in files:
        check_writable(path)
    streams = [path for path in files if _is_stream(path)]
    with ExitStack() as cleanup:
        drafts = {}
        for path, contents in files.items():
            if path not in streams:
                drafts[path] = _scratch_name(path, cleanup)
                with _reported_as(path):
                    drafts[path].write_bytes(contents)
        for path in streams:
            with _reported_as(path), path.open("ab") as stream:
                stream.write(files[path])
        with ExitStack() as undo:
            for path, draft in drafts.items():
                with _reported_as(path):
                    _swap_in(draft, _target(path), _scratch_name(path, cleanup), undo)
            undo.pop_all()


def write_to_stdout(contents: bytes) -> None:
    """Write UTF-8 as it is, whatever encoding the terminal or the locale has."""
    sys.stdout.flush()
    if hasattr(sys.stdout, "buffer"):
        unwritten = memoryview(contents)
        while unwritten:  # an unbuffered stream may take only a part
            unwritten = unwritten[sys.stdout.buffer.write(unwritten) :]
    else:
        sys.stdout.write(contents.decode())
    sys.stdout.flush()


def _swap_in(draft: Path, target: Path, backup: Path, undo: ExitStack) -> None:
    if target.exists():
        shutil.copymode(target, draft)
        try:
            os.link(target, backup)
        except OSError:  # not every file system has hard links
            shutil.copy2(target, backup)
        undo.callback(backup.replace, target)
    else:
        undo.callback(target.unlink, missing_ok=True)
    draft.replace(target)


def _target(path: Path) -> Path:
    """A symbolic link is written through, not replaced."""
    return Path(os.path.realpath(path))


def _is_stream(path: Path) -> bool:
    """True for a pipe or a device, which must be written to and not replaced."""
    open_file = path == Path("/dev/stdout") or path.parent == Path("/dev/fd")
    return open_file or (path.exists() and not path.is_file())


def _scratch_name(path: Path, cleanup: ExitStack) -> Path:
    scratch = _target(path).with_name(f".kermack-{uuid.uuid4().hex}")

    @cleanup.callback
    def remove() -> None:
        if os.path.lexists(scratch):
            scratch.unlink()

    return scratch


@contextmanager
def _reported_as(path: Path) -> Iterator[None]:
    """Let an error name the user's file, not a scratch one."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
