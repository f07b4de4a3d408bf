"""Our figures beside each paper's. A paper's module has `reproduce(seeds, on_progress)`."""

PAPERS = ("frequency", "timetable", "regulation", "inflow", "skipstop")
