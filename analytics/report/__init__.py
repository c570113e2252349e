"""The report: figures turned into sentences, tables and pictures."""
