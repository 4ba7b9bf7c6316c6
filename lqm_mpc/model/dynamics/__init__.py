"""One step of the link queue model, and the arrays that it works on."""
