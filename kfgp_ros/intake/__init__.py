"""From the messages of real robots to clean samples: clocks, frames, pairing and gating."""
