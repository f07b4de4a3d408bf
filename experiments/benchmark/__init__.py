"""Results that are kept and compared: their format, how they are made, and how they are checked."""
