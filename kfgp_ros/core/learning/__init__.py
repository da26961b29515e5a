"""From samples to a model, in flight or from a whole log. See docs/learning.md."""
