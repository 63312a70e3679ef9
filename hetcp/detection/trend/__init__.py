"""Steps and bends on a level that moves: state-space models, and one criterion that chooses among them."""
