"""Explaining: the facts behind a decision, and the reasons and notices worded from them."""
