"""An open study: in this process, or with FMUs in one that was spawned for it."""

import contextlib
import pickle
import signal
import subprocess
import sys
import threading
import warnings
import weakref
from collections.abc import Callable, Iterable
from types import FrameType
from typing import Any

from salvo import _library
from salvo._errors import InputError, RunError, StudyWarning
from salvo._source import Source

Progress = Callable[[int, int], object]


class _Spawned:
    """Stands for a Session in a process of its own. That has a session of its own too, so Ctrl-C is ours."""

    def __init__(self, watcher: _library.Watcher) -> None:
        self._watcher = watcher
        command = [sys.executable, "-I", "-S", _library.__file__]
        self._process: Any = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
        )

    def close(self) -> None:
        # A fork of this process may hold the pipe open, so the end is said.
        with contextlib.suppress(OSError), self._process:
            pickle.dump(None, self._process.stdin)

    def _exchange(self, message: object) -> Any:
        try:
            pickle.dump(message, self._process.stdin)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise _library.Failure(_library.ERROR_SYSTEM, "the process that runs the FMUs was lost") from None
        except BaseException:
            self._process.kill()  # its answer can no longer be told from the next
            raise

    def call(self, method: str, arguments: tuple[object, ...]) -> Any:
        kind, value = self._exchange((method, arguments))
        while kind == "progress":
            kind, value = self._exchange(self._watcher(*value))
        if kind == "failure":
            raise _library.Failure(*value)
        return value


class _Watch:
    """Holds back what Ctrl-C or the caller's `progress` raises, since an exception cannot pass through C."""

    def __init__(self, progress: Progress | None) -> None:
        self._progress = progress
        self._raised: BaseException | None = None
        self._handler: Any = None

    def __call__(self, finished: int, total: int) -> bool:
        if self._progress:
            self._guard(self._progress, finished, total)
        return self._raised is not None

    def _guard(self, function: Callable[..., object], *arguments: object) -> None:
        try:
            function(*arguments)
        except BaseException as raised:
            self._raised = raised

    def _interrupt(self, number: int, frame: FrameType | None) -> None:
        self._guard(self._handler, number, frame)

    def __enter__(self) -> None:
        is_main = threading.current_thread() is threading.main_thread()
        self._handler = signal.getsignal(signal.SIGINT) if is_main else None
        if callable(self._handler):
            signal.signal(signal.SIGINT, self._interrupt)

    def __exit__(self, *exception: object) -> None:
        if callable(self._handler):
            signal.signal(signal.SIGINT, self._handler)
        raised, self._raised = self._raised, None
        if raised:
            raise raised from None


def _exception(failure: _library.Failure) -> Exception:
    status, message = failure.args
    kind = InputError if status == _library.ERROR_INPUT else RunError
    return kind(message.removeprefix("salvo_study_set_table: "))


def warn(messages: Iterable[str], stacklevel: int = 3) -> None:
    """Warns at the line that called the public function."""
    for message in messages:
        warnings.warn(message, StudyWarning, stacklevel=stacklevel)


class Study:
    """Calls a Session's methods, one at a time."""

    def __init__(self, source: Source, progress: Progress | None) -> None:
        self._lock = threading.Lock()
        self._watch = _Watch(progress)
        self._session = _library.Session()
        self._session.watcher = self._watch
        self._spawned: _Spawned | None = None
        self._release = weakref.finalize(self, self._session.close)
        try:
            self._read(source)
        except _library.Failure as failure:
            self.close()
            raise _exception(failure) from None

    def _read(self, source: Source) -> None:
        try:
            self._session.read(*source)
        except _library.Failure as failure:
            if failure.args[0] != _library.WOULD_FORK:
                raise
            self._spawned = _Spawned(self._watch)
            self._release.detach()
            self._release = weakref.finalize(self, self._spawned.close)
            self._spawned.call("read", tuple(source))

    def close(self) -> None:
        with self._lock:
            self._release()

    def call(self, method: str, *arguments: object) -> Any:
        with self._lock, self._watch:
            if not self._release.alive:
                raise InputError("the evaluator is closed")
            try:
                if self._spawned:
                    return self._spawned.call(method, arguments)
                return getattr(self._session, method)(*arguments)
            except _library.Failure as failure:
                raise _exception(failure) from None
