"""The environment ids, each with the module that holds its `TASK`."""

TASK_MODULES = {
    "Metro-DKRH-v0": "railgym.tasks.frequency",
    "Metro-Regulation-v0": "railgym.tasks.regulation",
    "Metro-Inflow-v0": "railgym.tasks.inflow",
    "Metro-Timetable-v0": "railgym.tasks.timetable",
    "Metro-SkipStop-v0": "railgym.tasks.skipstop",
    "Metro-Control-v0": "railgym.tasks.control",
}
