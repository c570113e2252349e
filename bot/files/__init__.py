"""Files in and out: the one reader of people's tables, and the exports. Knows no database."""
