"""One fixed plan for every task, which never observes the day."""
