"""What each paper reports, computed from a finished episode."""
