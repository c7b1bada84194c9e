"""An open file that closes itself when idle, so that Windows users can move or delete it."""

import atexit
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

Resource = TypeVar("Resource")

IDLE_SECONDS = 2.0
_OPEN: set["Handle[Any]"] = set()


class Handle(Generic[Resource]):
    """Lends a resource to one thread at a time, opening it again whenever it is needed."""

    def __init__(
        self,
        open_it: Callable[[], Resource],
        close_it: Callable[[Resource], object] | None = None,
    ) -> None:
        self._open, self._close = open_it, close_it
        self._lock = threading.RLock()
        self._resource: Resource | None = None
        self._last_use = 0.0

    def __reduce__(self) -> tuple[object, ...]:
        """Send dask's workers a closed handle: locks and open files do not travel."""
        return Handle, (self._open, self._close)

    @contextmanager
    def use(self) -> Iterator[Resource]:
        """Give the open resource to this thread alone."""
        with self._lock:
            if self._resource is None:
                self._resource = self._open()
                _OPEN.add(self)
                threading.Thread(target=self._close_when_idle, name="ddm-file", daemon=True).start()
            try:
                yield self._resource
            finally:
                self._last_use = time.monotonic()

    def _close_when_idle(self) -> None:
        while True:
            time.sleep(IDLE_SECONDS / 2)
            with self._lock:
                if time.monotonic() - self._last_use >= IDLE_SECONDS:
                    self.close()
                    return

    def close(self) -> None:
        """Close the resource, unless another thread goes on using it."""
        if not self._lock.acquire(timeout=IDLE_SECONDS):
            return
        try:
            resource, self._resource = self._resource, None
            if resource is not None and self._close is not None:
                self._close(resource)
        finally:
            _OPEN.discard(self)
            self._lock.release()


@atexit.register
def _close_all() -> None:
    """If Python ends while a thread is closing a video, the C++ library aborts the process."""
    for handle in list(_OPEN):
        handle.close()
