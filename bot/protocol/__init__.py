"""The study file and its calendar. Pure: time is an argument."""
