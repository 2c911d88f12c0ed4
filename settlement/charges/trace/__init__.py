"""Follows one value down through the definitions that the engine computes with."""
