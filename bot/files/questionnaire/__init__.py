"""A questionnaire as researchers have it, in Word or pasted from a paper, read into its items' sentences."""
