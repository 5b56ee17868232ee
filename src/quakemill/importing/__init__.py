"""From an archive and a bulletin to a SeisBench data set."""
