"""Lines that share track, planned together and train by train, for the `-plus` forms."""
