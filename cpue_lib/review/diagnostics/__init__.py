"""What a review panel asks of a fitted model. Numbers only; the exhibits draw and describe them."""
