"""What `railgym check` tells of a scenario."""
