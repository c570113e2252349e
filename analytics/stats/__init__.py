"""The statistics themselves: columns in, estimates out. Nothing here knows of instruments or studies."""
