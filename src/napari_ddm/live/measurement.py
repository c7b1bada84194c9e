"""A live measurement: frames go into a running DICF on one thread, which another fits."""

import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

import numpy as np

from napari_ddm.dicf.dicf import DICF
from napari_ddm.dicf.running.live_dicf import LiveDICF
from napari_ddm.errors import Cancelled, DDMError, check_number
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.fitting.k_choice.decays import FEWEST_LAGS
from napari_ddm.jobs import Job
from napari_ddm.live.feed import Feed
from napari_ddm.live.outcome import LiveOutcome
from napari_ddm.live.reading import Reading, time_course
from napari_ddm.live.refitting import Follower
from napari_ddm.live.sources.source import Frame, Source
from napari_ddm.messages.of_live import (
    AVERAGE_RESTARTED,
    FRAMES_BLANK,
    FRAMES_STOPPED,
    NO_FIT_YET,
    NO_FRAMES,
)
from napari_ddm.messages.warning import NamedWarning

DEFAULT_LAST_S = 5.0
_UPDATE_S = 1.0
_POLL_S = 0.004
# The least that a fit gets, and that a window holds however slow the camera is.
_FEWEST_FRAMES, _SHORTEST_S = 4 * FEWEST_LAGS, 1.0
_STALLED_S, _STALLED_FRAMES = 3.0, 20
_RESTART_SHOWN_S = 10.0


class LiveMeasurement:
    """`run` it on a worker thread. Any other thread may look at it, and `stop` it.

    Args:
        source: Not yet opened.
        recipe: Its region, binning, DICF settings, model and fit settings are used.
        last: Average over the last so many seconds, or with None over everything.

    Attributes:
        feed: The frames now being averaged, once there are any.
        readings: One per update, only ever appended to.
    """

    def __init__(self, source: Source, recipe: Recipe, last: float | None = DEFAULT_LAST_S) -> None:
        recipe.check_model()
        self.source, self.recipe = source, recipe
        self.last = _checked(last)
        self.feed: Feed | None = None
        self.readings: list[Reading] = []
        self._stopping, self._restarting = threading.Event(), threading.Event()
        self._dicf: DICF | None = None
        self._started: float | None = None
        self._heard, self._cause, self._no_fit = 0.0, "", ""

    def stop(self) -> None:
        """Have `run` finish up and return."""
        self._stopping.set()

    def restart(self, last: float | None) -> None:
        """Forget the frames so far, and from now on average over the `last` so many seconds."""
        self.last = _checked(last)
        self._restarting.set()

    @property
    def elapsed(self) -> float:
        """The seconds since the source was ready."""
        return 0.0 if self._started is None else time.monotonic() - self._started

    @property
    def counts(self) -> str:
        """The frames so far, in words."""
        if (feed := self.feed) is None:
            return ""
        spoiled = f", {feed.spoiled:,} blank or repeated" if feed.spoiled else ""
        rate = 1 / feed.stream.frame_interval
        return f"{feed.frames:,} frames at {rate:.4g} fps, {feed.skipped:,} skipped{spoiled}"

    @property
    def warnings(self) -> list[NamedWarning]:
        """What the user can still do something about."""
        return [*self._notices(), *(self.readings[-1].warnings if self.readings else ())]

    def _notices(self) -> list[NamedWarning]:
        """Return why the readings are not what or when they should be, right now."""
        feed, now = self.feed, self.elapsed
        if feed is None:
            return (
                [NO_FRAMES("No frames yet.", remedy=self.source.advice)] if now > _STALLED_S else []
            )
        notices = [NO_FIT_YET.saying(self._no_fit)] if self._no_fit else []
        if now - self._heard > max(_STALLED_S, _STALLED_FRAMES * feed.stream.frame_interval):
            notices.append(
                FRAMES_STOPPED("The frames have stopped coming.", remedy=self.source.advice)
            )
        elif feed.is_dark:
            notices.append(FRAMES_BLANK("The frames are blank or frozen, so there is no signal."))
        if self._cause and now - feed.began < _RESTART_SHOWN_S:
            notices.append(
                AVERAGE_RESTARTED.saying(f"{self._cause}, so the average has started again.")
            )
        return notices

    def run(self, job: Job, on_movie: Callable[[Path], None] = lambda _: None) -> LiveOutcome:
        """Measure until stopped, cancelled, or the source fails. New movies go to `on_movie`.

        What was measured is returned in any case, since it can't be measured again.
        """
        ended, problems = threading.Event(), list[Exception]()

        def fit() -> None:
            try:
                with suppress(Cancelled):
                    self._keep_fitting(Job(cancel=ended))
            except Exception as error:
                problems.append(error)

        # Python would wait for a pool's thread at exit before anyone could cancel it.
        fitter = threading.Thread(target=fit, name="ddm-live-fit", daemon=True)
        fitter.start()
        try:
            with closing(self.source), suppress(Cancelled):
                _warm_up()
                job.check()
                self.source.open()
                self._started = time.monotonic()
                while not (self._stopping.is_set() or problems):
                    job.check()
                    if not self._take(on_movie, last=False):
                        self._stopping.wait(_POLL_S)
                self._take(on_movie, last=True)
        except Exception as error:
            problems.append(error)
        finally:
            ended.set()
            fitter.join()
        return self._outcome(next(iter(problems), None))

    def _take(self, on_movie: Callable[[Path], None], last: bool) -> bool:
        arrived = self.source.read(last)
        for item in arrived:
            if isinstance(item, Path):
                on_movie(item)
            else:
                self._feed_for(item).add(item)
                self._heard = self.elapsed
        return bool(arrived)

    def _feed_for(self, frame: Frame) -> Feed:
        feed = self.feed
        same = feed is not None and feed.stream is frame.stream
        if feed is not None and same and not self._restarting.is_set():
            return feed
        self._restarting.clear()
        self._cause = frame.stream.cause if feed is not None and not same else ""
        last = self.last and max(self.last, 2 * _FEWEST_FRAMES * frame.stream.frame_interval)
        began = max(self.elapsed, feed.began + feed.seconds if feed else 0)
        self.feed = Feed(frame, self.recipe, last, began)
        return self.feed

    def _keep_fitting(self, job: Job) -> None:
        assert job.cancel is not None
        follow, seen = Follower(self.recipe), (0.0, 0)
        follow.warm_up()
        while not job.cancel.wait(0.02):
            feed, due = self.feed, time.monotonic() + _UPDATE_S
            if feed is None or not _is_enough(feed) or (feed.began, feed.frames) == seen:
                continue
            seen = feed.began, feed.frames
            try:
                dicf = feed.dicf()
                start, stop = (tick * feed.stream.frame_interval for tick in dicf.source["ticks"])
                reading = Reading.of(follow(dicf, job), feed.began + stop, stop - start)
            except DDMError as error:  # more frames may mend it
                self._no_fit = error.message
            else:
                self._dicf, self._no_fit = dicf, ""
                self.readings.append(reading)
            job.cancel.wait(max(0, due - time.monotonic() - 0.02))

    def _outcome(self, problem: Exception | None) -> LiveOutcome:
        if (feed := self.feed) is not None:
            # While Python exits, no thread can be started, and the last update must do.
            with closing(feed), suppress(DDMError, RuntimeError):
                if _is_enough(feed) and len((dicf := feed.dicf()).tau) >= FEWEST_LAGS:
                    self._dicf = dicf
        course = None
        if self._dicf is not None and len(self.readings) > 1:
            course = time_course(self.readings, self._dicf.name, self.recipe, self.last)
        return LiveOutcome(self._dicf, course, problem)


def _checked(last: float | None) -> float | None:
    return None if last is None else check_number("The time to average, in s,", last, _SHORTEST_S)


def _is_enough(feed: Feed) -> bool:
    return feed.frames >= _FEWEST_FRAMES and feed.seconds >= _SHORTEST_S


def _warm_up() -> None:
    """Compile or load the engine now, rather than while the first frames are waiting."""
    running = LiveDICF(1.0, 1.0, lags=[1])
    for frame in np.random.default_rng(0).integers(0, 256, (2, 16, 16), np.uint16):
        running.add(frame)
    running.dicf()
