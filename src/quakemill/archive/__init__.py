"""From an archive of waveforms to picks and a catalogue. The commands and the workflow both call this."""
