"""The researcher's pages, under /console."""
