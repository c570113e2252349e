"""Building a scale: content validity, a Delphi round, item selection and a short form."""
