"""Files that hold several movies, whose every pixel says which well and burst it is of."""

import numpy as np
import tifffile

OME = '<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="{}">{}</OME>'  # noqa: E501


def marked(well, bursts=1, frames=20):
    values = 100 * well + np.repeat(np.arange(bursts), frames)
    return np.broadcast_to(values[:, None, None], (len(values), 8, 8)).astype("u2")


def mark(sample):
    """Return the well and the burst that all frames of a sample's first movie are of."""
    movie = sample.inputs[0].changed(pixel_size=1, frame_interval=1).open()
    (value,) = np.unique(movie.frames.read(0, movie.shape[0])).tolist()
    return divmod(value, 100)


def burst_times(bursts, frames=20, every=300, start=0, interval=0.01):
    return (start + every * np.arange(bursts)[:, None] + interval * np.arange(frames)).ravel()


def write_plate(path, wells=("A1", "A2", "B1"), bursts=1, movie=marked, **metadata):
    """The stage visits a well every 30 s, and the whole plate every 5 min."""
    with tifffile.TiffWriter(path, ome=True) as file:
        for number, name in enumerate(wells):
            pixels = movie(number, bursts)
            times = burst_times(bursts, len(pixels) // bursts, start=30 * number)
            own = {"axes": "TYX", "Name": name, "Plane": {"DeltaT": times.tolist()}}
            file.write(pixels, metadata=own | metadata)
    return path


def write_positions(folder, names, master=None):
    """One file per position, as the OME-TIFF specification has it; `master` has the metadata."""
    files = [f"run_{number}.ome.tif" for number in range(len(names))]
    ids = {f: f"urn:uuid:{n:08}-0000-0000-0000-{0:012}" for n, f in enumerate([*files, master])}
    images = "".join(
        f'<Image ID="Image:{n}" Name="{name}"><Pixels ID="Pixels:{n}" DimensionOrder="XYZCT" '
        'Type="uint16" SizeX="8" SizeY="8" SizeZ="1" SizeC="1" SizeT="20">'
        f'<Channel ID="Channel:{n}:0" SamplesPerPixel="1"/><TiffData IFD="0" PlaneCount="20">'
        f'<UUID FileName="{file}">{ids[file]}</UUID></TiffData></Pixels></Image>'
        for n, (name, file) in enumerate(zip(names, files, strict=True))
    )
    link = f'<BinaryOnly MetadataFile="{master}" UUID="{ids[master]}"/>'
    if master and master not in files:
        (folder / master).write_text(OME.format(ids[master], images))
    for number, file in enumerate(files):
        xml = OME.format(ids[file], images if master in (None, file) else link)
        tifffile.imwrite(folder / file, marked(number), metadata=None, description=xml)
    return [folder / file for file in files]
