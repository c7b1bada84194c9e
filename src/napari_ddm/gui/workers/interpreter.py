"""The two settings of Python itself that are borrowed while workers run."""

import gc
import sys
import threading

# Qt gives up the GIL at every call, and waits this long for it while a worker runs Python.
# Windows counts the wait in whole milliseconds, so anything shorter would be a busy spin.
SWITCH_INTERVAL = 1e-3
# Long enough for a result to be painted, and to bridge the steps of a parameter that is dragged.
_LINGER_S = 2.0


class Interpreter:
    """Hands the GIL over quickly, and collects only young garbage, on the GUI's thread.

    With napari and numba loaded, a full collection stops all threads for 0.2 s or more, and one
    that a worker sets off destroys Qt objects on the wrong thread. Giving the settings back needs
    no event loop, since there may be none by then.
    """

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._borrowers: set[object] = set()
        self._usual: tuple[float, tuple[int, ...]] | None = None
        self._lingering: threading.Timer | None = None

    def borrow(self, borrower: object) -> None:
        """Apply the settings, before a worker starts."""
        with self._lock:
            self._borrowers.add(borrower)
            self._stop_lingering()
            if self._usual is None:
                self._usual = (sys.getswitchinterval(), gc.get_threshold())
                sys.setswitchinterval(min(self._usual[0], SWITCH_INTERVAL))
                # Not gc.disable(): dask flips that switch whenever an array is sliced, and then
                # puts it as it was when dask was imported.
                gc.set_threshold(0)

    def give_back(self, borrower: object) -> None:
        """Restore the settings shortly, unless someone else needs them. Safe on any thread."""
        with self._lock:
            self._borrowers.discard(borrower)
            if not self._borrowers and self._usual is not None and self._lingering is None:
                self._lingering = threading.Timer(_LINGER_S, self.restore)
                self._lingering.daemon = True
                self._lingering.start()

    def restore(self) -> None:
        """Restore the settings now, unless someone needs them."""
        with self._lock:
            if self._borrowers or self._usual is None:
                return
            self._stop_lingering()
            (interval, thresholds), self._usual = self._usual, None
            # Python keeps whole microseconds and rounds down, so the same number could lose one.
            sys.setswitchinterval(interval + 1e-7)
            gc.set_threshold(*thresholds)

    def collect(self) -> None:
        """Do what the collector would have done to young garbage. Call it on the GUI's thread."""
        usual = self._usual
        if usual is not None and gc.isenabled() and gc.get_count()[0] > usual[1][0] > 0:
            gc.collect(1)

    def _stop_lingering(self) -> None:
        if self._lingering is not None:
            self._lingering.cancel()
            self._lingering = None


INTERPRETER = Interpreter()
