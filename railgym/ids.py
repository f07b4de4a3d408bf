"""The environment ids, each with the module that holds its `TASK`."""

TASK_MODULES = {
    "Metro-DKRH-v0": "railgym.tasks.frequency",
    "Metro-Regulation-v0": "railgym.tasks.regulation",
    "Metro-Inflow-v0": "railgym.tasks.inflow",
    "Metro-Timetable-v0": "railgym.tasks.timetable",
    "Metro-SkipStop-v0": "railgym.tasks.skipstop",
    "Metro-Control-v0": "railgym.tasks.control",
}


def first_version(env_id: str) -> str:
    """A task's `-v0`, under which its policies, gains and weights serve every version."""
    return f"{env_id.rpartition('-v')[0]}-v0"
