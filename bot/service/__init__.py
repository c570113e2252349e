"""Use cases shared by the channels, the console and the command line."""
