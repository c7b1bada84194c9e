"""Why a movie's cells can't be followed."""

from napari_ddm.cells.sighting import CROWDED, FAINT, OUTSHONE, SHORT, STILL

AMBIGUOUS, FLEETING, STUTTERING = "ambiguous", "fleeting", "stuttering"
_IN_WORDS = {
    CROWDED: "they lie too close together to tell apart",
    FAINT: "single ones do not stand out from the noise",
    STILL: "nothing moves",
    SHORT: "the movie is too short or too small",
    OUTSHONE: "what stands out are a few clumps, and the cells that move are too faint",
    AMBIGUOUS: "they move too far between frames to tell which is which",
    FLEETING: "too many are lost again within a few frames",
    STUTTERING: "they freeze and leap, as heavy compression or repeated frames make them do",
}


def why_not(obstacle: str) -> str:
    """Return the sentence for an obstacle."""
    return f"No cells were tracked, as {_IN_WORDS[obstacle]}."
