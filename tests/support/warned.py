"""How tests ask for warnings: by code."""

from napari_ddm.messages.catalogue import WARNING_KINDS


def codes(subject):
    """The codes of the warnings of a movie, a result or anything else that has some."""
    return [warning.code for warning in subject.warnings]


def warned(subject, code):
    """The first warning with this code, or "" if there is none."""
    assert code in WARNING_KINDS
    return next((warning for warning in subject.warnings if warning.code == code), "")
