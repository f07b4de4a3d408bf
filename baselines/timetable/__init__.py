"""Passenger-oriented timetabling by MPC, after Liu, Dabiri, Wang and De Schutter (2023)."""
