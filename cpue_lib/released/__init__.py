"""Public names that earlier releases gave out, as thin adapters. Nothing in the library uses them."""
