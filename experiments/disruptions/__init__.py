"""Studies of Metro-Disruption-v0: its fit to two real railways, and what each lever is worth."""
