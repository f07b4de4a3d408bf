"""Learned agents. Running one needs numpy alone; training needs the `train` extra."""
