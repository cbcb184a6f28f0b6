"""What a paper shows of a model with spatial fields."""
