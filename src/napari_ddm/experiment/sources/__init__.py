"""From files, folders and sample sheets to samples."""
