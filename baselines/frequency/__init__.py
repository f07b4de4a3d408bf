"""Train frequencies by model predictive control (Liu, Dabiri, Wang and De Schutter, 2024)."""
