"""Which files make up one recording."""

from pathlib import Path


def file_parts(path: Path) -> list[Path]:
    """Return the files over which Micro-Manager split this one's recording, or just this one."""
    prefix, marker, _ = path.name.partition("_MMStack")
    others = path.parent.iterdir() if marker and path.exists() else ()
    parts = [p for p in others if p.name.startswith(prefix + marker) and p.suffix == path.suffix]
    return sorted(parts) or [path]
