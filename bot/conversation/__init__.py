"""The conversation: (state, input, now) -> (state, events). Pure, and it knows no channel."""
