"""What a review panel asks of a fitted model, as numbers."""
