"""How large a change or an effect is, and how sure that is. It changes no fit."""
