"""Seeded simulations behind the example parameter files. Run `python -m parameters.simulate` to make them again."""
