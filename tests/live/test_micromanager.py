import sys
import time

import numpy as np
import pytest

import napari_ddm as ddm
from napari_ddm.live.sources.micromanager import MicroManager


def test_a_configuration_is_loaded_measured_and_released(demo_configuration, start):
    source = MicroManager(demo_configuration, exposure=0.02)
    running = start(source)
    running.until(lambda live: live.readings)
    core = source._tap.core
    assert core.isSequenceRunning() and core.getExposure() == 20
    running.until_warned("no-signal", "frames-blank")
    outcome = running.stop()
    assert outcome.problem is None and outcome.dicf.recording.shape[1:] == (64, 64)
    assert outcome.dicf.recording.pixel_size == 1
    # The demo camera sleeps for its exposure, and for longer on a busy computer.
    assert 0.0195 < outcome.dicf.recording.frame_interval < 0.06
    assert core.getLoadedDevices() == ("Core",)


def test_a_camera_that_gives_up_ends_the_measurement_with_its_result(demo_configuration, start):
    running = start(source := MicroManager(demo_configuration))
    running.until(lambda live: live.readings)
    source._tap.core.stopSequenceAcquisition()
    outcome = running.future.result(60)
    assert "stopped by itself" in str(outcome.problem) and outcome.dicf is not None


def test_cancelling_releases_the_camera(demo_configuration, start):
    running = start(source := MicroManager(demo_configuration))
    running.until_frames(1)
    running.cancel.set()
    assert running.future.result(60).problem is None
    assert source._tap.core.getLoadedDevices() == ("Core",)


def read_while_running(source, core):
    frames = []
    while core.isSequenceRunning():
        frames += source.read()
        time.sleep(0.004)
    return frames + source.read(last=True)


def test_joining_takes_no_frame_and_changes_no_setting(users_core):
    users_core.snap()  # leaves the automatic shutter as any acquisition does
    before = users_core.getSystemState().dict()
    source = MicroManager()
    source.open()
    assert not source.read() and not users_core.isSequenceRunning()
    users_core.startSequenceAcquisition(120, 0, True)
    frames = read_while_running(source, users_core)
    source.close()
    theirs = [users_core.popNextImage() for _ in range(users_core.getRemainingImageCount())]
    assert len(theirs) == 120 and users_core.getSystemState().dict() == before
    pool = iter(theirs)
    assert len(frames) > 40 and all(any((f.pixels == p).all() for p in pool) for f in frames)


def time_series(*channels):
    """After a late start the runner catches up, so only the exposures make this last long enough
    to show its clock."""
    useq = pytest.importorskip("useq")
    exposed = [{"config": name, "exposure": 20} for name in channels]
    return useq.MDASequence(channels=exposed, time_plan={"interval": 0.05, "loops": 30})


def test_an_acquisition_is_followed_in_its_first_channel_and_keeps_its_frames(users_core):
    source, theirs = MicroManager(), []
    source.open()
    users_core.mda.events.frameReady.connect(keep := lambda *told: theirs.append(told))
    users_core.mda.run(time_series("DAPI", "FITC"))
    users_core.mda.events.frameReady.disconnect(keep)
    frames = source.read(last=True)
    source.close()
    assert len(theirs) == 60
    np.testing.assert_array_equal([f.pixels for f in frames], [told[0] for told in theirs[::2]])


def test_a_joined_camera_may_stall_change_size_and_vanish(users_core, start):
    running = start(MicroManager())
    users_core.startContinuousSequenceAcquisition(0)
    running.until(lambda live: live.readings)
    users_core.stopSequenceAcquisition()
    running.until_warned("no-frames", "frames-stopped")
    users_core.setROI(0, 0, 48, 32)
    users_core.startContinuousSequenceAcquisition(0)
    running.until_warned("average-restarted")
    running.until(lambda live: live.feed.frames > 30 and live.feed.seconds > 1)
    users_core.stopSequenceAcquisition()
    users_core.setCameraDevice("")
    outcome = running.future.result(60)
    assert "lost its camera" in str(outcome.problem)
    assert outcome.dicf.recording.shape[1:] == (32, 48)


def test_what_would_disturb_the_user_is_refused(users_core, demo_configuration):
    with pytest.raises(ddm.DDMError, match="reset its hardware"):
        MicroManager(demo_configuration)
    with pytest.raises(ddm.DDMError, match="never changed"):
        MicroManager(exposure=0.01)


def test_a_given_pixel_size_is_doubted_once_the_binning_changes(users_core, start):
    for name in users_core.getAvailablePixelSizeConfigs():
        users_core.deletePixelSizeConfig(name)
    running = start(MicroManager(pixel_size=0.65))
    users_core.startContinuousSequenceAcquisition(0)
    running.until_frames(1)
    users_core.stopSequenceAcquisition()
    users_core.setProperty("Camera", "Binning", 2)
    users_core.startContinuousSequenceAcquisition(0)
    running.until_warned("frame-size-changed")
    running.stop()


def test_a_pixel_size_is_never_guessed(users_core):
    for name in users_core.getAvailablePixelSizeConfigs():
        users_core.deletePixelSizeConfig(name)
    source = MicroManager()
    with pytest.raises(ddm.DDMError, match="no pixel size"):
        source.open()
    source.close()


def test_setting_up_wrongly_names_the_remedy(demo_configuration, start, monkeypatch):
    with pytest.raises(ddm.DDMError, match="Open napari-micromanager"):
        MicroManager()
    with pytest.raises(ddm.DDMError, match="does not exist"):
        MicroManager(demo_configuration.with_name("other.cfg"))
    demo_configuration.write_text("Device,Camera,NoSuchAdapter,DCam\n")
    assert "can't be loaded" in str(start(MicroManager(demo_configuration)).future.result().problem)
    monkeypatch.setitem(sys.modules, "pymmcore_plus", None)
    outcome = start(MicroManager(demo_configuration)).future.result()
    assert "napari-ddm[micromanager]" in str(outcome.problem)


def test_each_frame_carries_its_own_pixel_size(users_core):
    for name, objective in (("wide", "Nikon 10X S Fluor"), ("close", "Nikon 40X Plan Fluor ELWD")):
        users_core.defineConfig("Channel", name, "Objective", "Label", objective)
    source = MicroManager()
    source.open()
    users_core.mda.run(time_series("wide", "close"))
    users_core.setConfig("Channel", "close")
    frames = source.read(last=True)
    source.close()
    assert users_core.getPixelSizeUm() == 0.25
    assert {frame.stream.pixel_size for frame in frames} == {1}


@pytest.mark.parametrize("joined", [False, True])
def test_of_a_multi_camera_only_the_first_is_followed(joined, demo_configuration):
    from pymmcore_plus import CMMCorePlus

    second = (
        "Device,Second,DemoCamera,DCam\nParent,Second,DHub\nDevice,Both,Utilities,Multi Camera\n"
    )
    properties = {
        "Second": {
            "OnCameraCCDXSize": 64,
            "OnCameraCCDYSize": 64,
            "Mode": "Noise",
            "PixelType": "16bit",
        },
        "Camera": {"Mode": "Artificial Waves"},
        "Both": {"Physical Camera 1": "Camera", "Physical Camera 2": "Second"},
        "Core": {"Camera": "Both"},
    }
    lines = [f"Property,{d},{k},{v}" for d, own in properties.items() for k, v in own.items()]
    start = "Property,Core,Initialize,1"
    text = demo_configuration.read_text().replace(start, second + start)
    demo_configuration.write_text("\n".join([text, *lines]))
    shared = CMMCorePlus.instance()
    if joined:
        shared.loadSystemConfiguration(str(demo_configuration))
    source = MicroManager() if joined else MicroManager(demo_configuration)
    try:
        source.open()
        core, frames, deadline = source._tap.core, [], time.monotonic() + 60
        assert core.getNumberOfCameraChannels() == 2
        if joined:
            core.startContinuousSequenceAcquisition(0)
        while len(frames) < 60 and time.monotonic() < deadline:
            frames += source.read()
            time.sleep(0.004)
    finally:
        source.close()
        if joined:
            shared.stopSequenceAcquisition()
        shared.unloadAllDevices()
    # The waves are smooth, and the second camera's noise is not.
    images = np.array([frame.pixels for frame in frames], float)
    roughness = np.abs(np.diff(images, axis=2)).mean(axis=(1, 2)) / images.std(axis=(1, 2))
    assert len(frames) >= 60 and roughness.max() < 0.5
