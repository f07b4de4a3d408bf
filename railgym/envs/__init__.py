"""The views of a task: Gymnasium, its vector API, and PettingZoo. All tasks share them."""
