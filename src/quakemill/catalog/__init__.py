"""From picks to a catalogue: association, location, magnitudes, station terms and bulletins."""
