"""Warnings about a file: what it holds, and how it was read."""

from napari_ddm.messages.message import Mention, Message, aside
from napari_ddm.messages.warning import LENGTHS, NOTHING, WarningKind

TRUNCATED = WarningKind(
    "truncated",
    "caution",
    "The file is incomplete",
    "Copy it again, with all its parts. The complete frames are used meanwhile.",
    NOTHING,
)
PART_MISSING = WarningKind(
    "part-missing",
    "caution",
    "A part is missing",
    "Keep all parts in one folder under their original names.",
    NOTHING,
)
FEWER_THAN_PLANNED = WarningKind(
    "fewer-than-planned",
    "note",
    "Fewer frames than planned",
    "If the recording went on in more files, keep them in one folder under their original names.",
    NOTHING,
)
MAY_CONTINUE = WarningKind(
    "may-continue",
    "note",
    "The recording may go on",
    "If so, open the parts together as a list of files.",
    NOTHING,
)
PARTS_DIFFER = WarningKind(
    "parts-differ",
    "note",
    "Opened without its parts",
    "Check that this file is the recording that you mean.",
    NOTHING,
)
CHUNKS_MISSING = WarningKind(
    "chunks-missing",
    "problem",
    "Parts are read as blank",
    Message(
        "If the recording or the copy is incomplete, select the frames",
        aside("frames"),
        " that are there.",
    ),
)
FILES_JOINED = WarningKind(
    "files-joined",
    "note",
    "Files are joined",
    "Nothing, if they are one recording. Otherwise give them unrelated names.",
    NOTHING,
)
PIECES_JOINED = WarningKind(
    "pieces-joined",
    "note",
    "Pieces are joined",
    Message("If they are separate recordings, select the frames", aside("frames"), " of one."),
    NOTHING,
)
BURSTS_JOINED = WarningKind(
    "bursts-joined",
    "caution",
    "Separate recordings are averaged",
    Message(
        "Add the file to the panel or give it to `batch`, which make a sample of each, or choose "
        "one with ",
        Mention("axes={'burst': 0}", "axes", {"burst": 0}),
        ".",
    ),
)
PLACES_JOINED = WarningKind(
    "places-joined",
    "caution",
    "The frames may be of several places",
    "If it counts wells or fields, give each a folder of its own, or write well before the number.",
)
IMAGES_UNUSED = WarningKind(
    "images-unused",
    "note",
    "Some images are not used",
    "To use all, save it again as one stack.",
    NOTHING,
)
STRAY_FILES = WarningKind(
    "stray-files",
    "note",
    "Some files are left out",
    "If they are frames of this movie, name them like the others.",
    NOTHING,
)
SINGLE_IMAGE = WarningKind(
    "single-image", "problem", "A single image", "Give the whole stack or its folder."
)
AXES_OPEN = WarningKind(
    "axes-open",
    "problem",
    "The axes must be chosen",
    Message(
        "Say which axis is time",
        aside("time_axis"),
        ", and choose an index along each other one",
        aside("axes"),
        ".",
    ),
)
SLICES_AS_TIME = WarningKind(
    "slices-as-time",
    "caution",
    "Slices are taken as time",
    "Check that the images are a series in time.",
)
FIRST_AXIS_AS_TIME = WarningKind(
    "first-axis-as-time",
    "caution",
    "The first axis is taken as time",
    Message(
        'If time is the "last" one, give ', Mention("time_axis='last'", "time_axis", "last"), "."
    ),
)
IN_COLOUR = WarningKind(
    "in-colour",
    "note",
    "Colour is read as grey",
    "Nothing. A monochrome camera gives less noise.",
    NOTHING,
)
BITS_LOST = WarningKind(
    "bits-lost", "note", "Read with 8 bits", "To keep them all, export it as TIFF.", NOTHING
)
PACKED_BITS = WarningKind(
    "packed-bits", "note", "Packed to 10 bits", "At high contrast, save the file unpacked.", NOTHING
)
PIXELS_NOT_SQUARE = WarningKind(
    "pixels-not-square",
    "note",
    "The pixels are not square",
    Message("Nothing. Give the width as the pixel size", aside("pixel_size"), "."),
    NOTHING,
)
LOSSY_COMPRESSION = WarningKind(
    "lossy-compression",
    "caution",
    "Lossy compression",
    "Record without compression, or with a lossless one such as FFV1.",
)

# Other programs' DICFs.
K_UNIT_GUESSED = WarningKind(
    "k-unit-guessed",
    "caution",
    "The unit of k is guessed",
    Message("If that is wrong, give ", Mention("k_unit", "answers", {"k_unit": "VALUE"}), "."),
    LENGTHS,
)
RINGS_BY_INNER_EDGE = WarningKind(
    "rings-by-inner-edge",
    "caution",
    "Rings are labelled too low",
    "Analyse the movie itself.",
    LENGTHS,
)
ANSWERS_UNUSED = WarningKind(
    "answers-unused",
    "note",
    "An answer was not needed",
    "Check that the file's own axes are right.",
    NOTHING,
)
ERRORS_OPTIMISTIC = WarningKind(
    "errors-optimistic",
    "caution",
    "The errors are optimistic",
    "For full errors, analyse the movie itself, or compare several samples.",
)
