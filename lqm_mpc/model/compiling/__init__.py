"""How functions become machine code, and the number types that this needs."""
