"""Deciding: each policy says who takes which bug this morning, and which bugs wait."""
