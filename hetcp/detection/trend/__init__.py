"""Steps and bends on a level that moves: state-space models, and a criterion that chooses among them."""
