"""Decide what a paper on confidential data may publish."""
