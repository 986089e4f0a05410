"""From a bug history to a model: cleaning, topics, fixing times, fit and the bundle."""
