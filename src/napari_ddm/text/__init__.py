"""Text from people and for people: tables, numbers and units as they are written and read."""
