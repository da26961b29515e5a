"""What a campaign hands in, each figure with an interval that comes from draws of the field."""
