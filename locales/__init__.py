"""Interface text and draft item wording. Internal: the .po file format is what studies rely on."""
