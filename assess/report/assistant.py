"""A second process, which draws the report's figures from the last while the first draws them from the first.

Matplotlib holds the GIL, so a thread would not help. Nothing waits for the assistant: what it has not drawn when the
report needs it, because it is slow or has failed, is drawn as usual.
"""

import gc
import os
import pickle
import re
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from assess.report.words import Summary, Tables

_WHOLE_LINE = re.compile(rb"(\d+) (data:image/\S+)\n")
_idle: list[subprocess.Popen[bytes]] = []


@contextmanager
def standing_by() -> Iterator[None]:
    """Around a command that will write one report. The assistant imports what it needs in the meantime."""
    # The same package as ours, wherever that was found, and nothing else from the working folder.
    command, paths = [sys.executable, "-P", "-m", __name__], {"PYTHONPATH": os.pathsep.join(sys.path)}
    pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
    with suppress(OSError):
        _idle.append(subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=nowhere, env=os.environ | paths))
    try:
        yield
    finally:
        while _idle:
            with _idle.pop() as process:
                process.kill()


@contextmanager
def drawing(tables: "Tables", summary: "Summary") -> Iterator[Mapping[int, str]]:
    """Images by their position in the report, added as they are drawn. There are none if no assistant stands by."""
    images: dict[int, str] = {}
    if not _idle:
        yield images
        return
    job, process = pickle.dumps((tables, summary)), _idle.pop()
    listener = threading.Thread(target=_listen, args=(process, job, images), daemon=True)
    listener.start()
    try:
        yield images
    finally:
        process.kill()
        listener.join()


def _listen(process: subprocess.Popen[bytes], job: bytes, images: dict[int, str]) -> None:
    assert process.stdin and process.stdout
    with suppress(OSError), process:
        process.stdin.write(job)
        process.stdin.close()
        for line in process.stdout:
            if whole := _WHOLE_LINE.fullmatch(line):
                images[int(whole[1])] = whole[2].decode()


def _assist() -> None:
    gc.disable()
    import scipy.stats  # noqa: F401

    from assess.report import canvas, page

    page.figure_functions()
    # The first figure loads fonts and the SVG backend.
    canvas.as_image(lambda: canvas.panels(1)[0])
    gc.freeze()
    gc.enable()
    # If the command is killed, its end of the pipe closes and this fails.
    for position, draw in reversed(list(enumerate(page.drawings(*pickle.load(sys.stdin.buffer))))):
        sys.stdout.buffer.write(f"{position} {canvas.as_image(draw)}\n".encode())
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    _assist()
