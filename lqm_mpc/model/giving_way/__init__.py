"""How drivers give way: the gaps that they need, and the capacity that this leaves them."""
