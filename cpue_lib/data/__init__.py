"""Settings and files in; the sets to model, and a ledger of those left out, out."""
