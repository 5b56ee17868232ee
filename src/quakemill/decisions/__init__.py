"""What people decided about the events of a catalogue. It is kept apart from all that can be made again."""
